"""The paper's claims: one module for each notebook, with one function for each of its sections.

A function takes the notebook's `Study` and the results of a section. It holds them against what
the paper prints or says, and states whatever conclusion they allow. Each claim has its
sentence, its place in the paper and its rule in one call. No experiment runs here.
"""

from ..study import Open

# Where the paper leaves m or η open, it can be judged for the values that it uses elsewhere.
USUAL_M, USUAL_ETA = Open(0, 40), Open(1, 80)
NO_MATRIX3 = "thermomech_TC, the paper's Matrix 3, was unavailable."
NOTHING_OPEN = "The paper leaves no setting open on which this could depend."
