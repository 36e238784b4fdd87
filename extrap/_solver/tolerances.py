"""The thresholds that decide an outcome, each with its reason.

Those that decide only the time are in costs.py, or beside the one method that uses them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

# Rounding, in units of ε times the size of the operator.

ROUNDING = 20  # a residual this small is as small as can be expected
COPIES = 100  # Ritz values this close are copies, whose vectors only rounding tells apart
GHOSTS = 50  # Lanczos's spurious copies of a converged value move it by this much
TYPICAL_ROUNDING = 1 / 4  # the error of one product, as a rule
CLEARLY_ABOVE_ROUNDING = 1e3  # a residual this large has another cause than rounding
NO_ROOM_TO_TIGHTEN = 10  # a target below this cannot be lowered to any effect
LANCZOS_FLOOR = 1e-12  # as a plain part of the norm: below it, Lanczos may stall for good

# The test for symmetry by random vectors x and y, in units of ε times ‖Ax‖ + ‖Ay‖.

ASYMMETRY = 4  # of (Ax, y) − (x, Ay)
IMAGINARY_PART = 8  # of (Ax, x)

# Random starts. A unit one has a component near 1/√n along each eigenvector.

RISK = 1e-4  # only a component below RISK/√n can be missed, and its chance is about RISK
NON_NORMAL_COMPONENT = 2  # a good x0 or a vast eigenspace gives up to 1, only non-normality more
LARGE_COMPONENT = 10  # a vector with over this many times 1/√n may hide a neighbouring one
CHANCE = 100  # a random sum seldom falls short of its usual size by more than this factor

# The part of the tolerance that a run's estimate may use. The rest is left for the true residual.

MARGIN_ONE_PAIR = 0.9
MARGIN_TRUSTED = 0.999  # where every product counts
MARGIN_HERMITIAN = 0.5  # the last projection mixes the residuals of several runs
MARGIN_GENERAL = 0.05  # an eigenvector inherits the residuals of all the Schur vectors in it
MARGIN_SCALED = 0.0  # a residual in other units says too little of the caller's: go to rounding
MARGIN_MASS = 0.25  # a further factor, since the norm of M can understate a residual

# The verdict on a pair.

CONDITION_SAFETY = 10  # an estimated condition number can be this much too low by chance
# A residual rounds at the scale of the entries which x meets. But a Krylov method rounds at the
# scale of the largest eigenvalue, and that counts up to this factor.
LARGE_ENTRIES = 100
# A λ is zero if it is below this many ε times the entries that x meets.
ZERO_HERMITIAN = 4  # the rounding of the entries moves it by no more
ZERO_EXACT = 2e-5  # or if none was rounded: the accurate Rayleigh quotient resolves no less
ZERO_GENERAL = 100  # otherwise, and for a function: the estimate of that effect is rougher
ERROR_AT_ZERO = 1e4  # the error bound of such a λ, in units of ε times the residual's scale
LEAST_WEIGHT = 1 / 3  # with an indefinite M, an xᴴMx below ε to this power times ‖Mx‖ counts as 0
SPLIT_CONJUGATES = 100  # an imaginary part below this many error bounds may be rounding alone
LARGEST_ENTRY = 0.999  # entries this near the largest tie with it, as symmetry makes them

# The verdict on a set.

ORTHONORMAL = 1e4  # the error allowed in an inner product of two vectors, in units of ε
INDEPENDENT = 1e-3  # the least singular value allowed to the unit vectors of a repeated value
INSIDE_SPAN = 0.95  # a column of x0 with this much of its length in the vectors found is among them
CONVERGED_DISC = 10  # the safety factor on the disc in which a converged Ritz value keeps |p| small

# Shifts and scaling.

SHIFT_CLEARANCE = 3 / 4  # the shift keeps ε to this power, times the size of A, from an eigenvalue
LOPSIDED = 100  # a value this much nearer the shift than others drowns them in its rounding errors
UNEVEN = 1e3  # sizes within this factor cost too few digits to be worth a scaling
MASS_CANCELS = 1 / 4  # an xᴴMx below ε to this power times its terms is too inexact for a norm
SIMPLE_PIVOT = 4  # times ε: this change of the diagonal cures a simple zero pivot
DEFECTIVE_PIVOT = 2 / 3  # ε to this power, which a defective value needs instead
SINGULAR_MASS = 10  # M·x is zero to rounding if it is below this many ε times its terms
STABLE_SOLVE = 4  # the backward error, in units of ε, of factors that need no pivoting
INNER_SOLVE = 8  # the backward error, in units of ε, at which an iterative solve ends

# Remedies.

PROGRESS = 2  # a retry earns another if it has cut the residual by this factor
TIGHTEN = 4  # a retry aims this much lower than the residual that fell short had to
MOST_TIGHTENING = 1e3  # but a run that goes on from a vector aims at most this much below it
HOPELESS_SHORTFALL = 1e4  # a sensitive pair whose residual must fall this much more is given up
SUSPECT_CONDITION = 1e3  # with this condition number, a restart may have hidden a defective value
WORTH_RESCALING = 3  # new units must shrink the operator by this factor to earn a new search
LOST_ORTHOGONALITY = 10  # times n steps show that Lanczos finds the same values over and over
UNBALANCED = 100  # balancing matters if it scales some unknowns this much more than others
BALANCED_RTOL = 1e-12  # for the balanced matrix, whose values must serve inverse iteration with A
SAME_VALUE = 100  # its values within this many tie widths are one repeated value
SUPPORT = 1e-7  # the entries of its vectors below this part of the largest are rounding


def is_single(eps: float) -> bool:
    """Whether ε is that of single precision (1e-7) and not of double precision (2e-16)."""
    return eps > 1e-10


def default_rtol(eps: float) -> float:
    return 1e-5 if is_single(eps) else 1e-10


@dataclass(frozen=True)
class Tolerances:
    """The thresholds that depend on the call."""

    rtol: float
    eps: float  # of the operator's products
    order: int  # n

    @cached_property
    def accuracy(self) -> float:
        """The relative error that a converged eigenvalue may have: 1e-6 at rtol = 1e-10."""
        return max(self.rtol**0.6, 1e-6)

    @cached_property
    def tie(self) -> float:
        """Eigenvalues whose ranks differ by less than this, relatively, tie."""
        return max(self.rtol, COPIES * self.eps)

    @cached_property
    def log_growth(self) -> float:
        """An eigenvector that a run has magnified by e to this power can no longer be hidden."""
        return math.log(math.sqrt(self.order) / RISK)

    def residual_at_zero(self, eps: float) -> float:
        """The residual that is asked for next to λ = 0, as a part of the size of A."""
        return min(self.rtol, ROUNDING * eps)
