"""Notebook 3: Figure 1, Tables 2 and 3, and what the paper says of η."""

from .damping import choice_of_eta, early_steps
from .histories import figure1, matrices
from .means import table2, table2_beside_the_paper
from .nonnormal import endings, table3, table3_beside_the_paper

__all__ = [
    "choice_of_eta",
    "early_steps",
    "endings",
    "figure1",
    "matrices",
    "table2",
    "table2_beside_the_paper",
    "table3",
    "table3_beside_the_paper",
]
