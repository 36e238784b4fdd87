"""`solve`: the problem, the Krylov methods, inner solves and the final check."""
