"""The formulas of the analysis, evaluated against the real iteration."""
