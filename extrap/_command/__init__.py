"""The command, its comparison with SciPy, and plots."""
