"""What only the study needs. It uses extrap's public names alone.

the record of a notebook   study, tables, style, pictures
its verdicts               judges/, with rules and shapes; proof/ and third_step for the formulas
test problems              problems, collection, standin, fem, remesh, steklov
methods and comparisons    trials, relatives, ifpks/, race, scoring, explorer
./reproduce.sh             runner/ and provenance, which no notebook imports
"""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
