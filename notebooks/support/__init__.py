"""What only the study needs. It uses extrap's public names alone.

Imports run down this list, and tests/test_layout.py holds them to it.

runner/, remesh         what ./reproduce.sh does; renewing the meshes
claims/, exercises/     a module for each notebook: the paper's claims, and things to try
explorer                the widgets of notebooks/explorer.ipynb
study, testbed          a notebook's record; comparing methods of your own
plots/                  the style of the figures, and the test bed's pictures
suites                  the test bed's problems
baselines/, theory/     the rival methods; the formulas of the analysis, evaluated
methods                 running the paper's three methods side by side
problems/               matrices, finite and boundary elements, the SuiteSparse collection
rules, settings, text   judging a number; a notebook's parameters; sentences and tables
"""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
