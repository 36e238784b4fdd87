"""The default method of `solve`: search, verify, and on failure take the next remedy.

`find_pairs` sets up the first attempt, `_until_verified` is the loop, and `REMEDIES` is the list.
`_looked_at_again` repeats all that in more precision, if a small value needs it.

=========  ========================================================================
`Request`  what the caller asks for. It holds for the whole call
`Search`   what the call has left to spend: steps, memory and seeds
`Goal`     the request for one transform, which is all that a Krylov run is told
`Found`    what a run hands back: Ritz values θ and vectors, as yet unchecked
`Answer`   the pairs of A and M that come of those, with the verdict on them
`Attempt`  one turn of the loop: a goal, a start, and what earlier turns have left
`Outcome`  an attempt with its answer, from which a remedy makes the next
=========  ========================================================================
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._core.space import epsilon
from .._result import Array
from . import costs
from .answer import REJECTED, Answer
from .components import Components
from .factorise import SingularShift
from .goal import NOTHING, Found, Goal
from .null_space import null_pairs
from .one_pair import one_pair
from .probe import equals_its_adjoint
from .problem import Problem
from .search import GiveUp, Search
from .selection import NEAREST, Criterion
from .several_pairs import several_pairs
from .tolerances import (
    CLEARLY_ABOVE_ROUNDING,
    CONDITION_SAFETY,
    HOPELESS_SHORTFALL,
    LOPSIDED,
    LOST_ORTHOGONALITY,
    MARGIN_GENERAL,
    MARGIN_HERMITIAN,
    MARGIN_MASS,
    MARGIN_ONE_PAIR,
    MARGIN_SCALED,
    MARGIN_TRUSTED,
    MOST_TIGHTENING,
    NO_ROOM_TO_TIGHTEN,
    PROGRESS,
    SUSPECT_CONDITION,
    TIGHTEN,
    Tolerances,
    is_single,
)
from .transform import (
    IndefiniteMass,
    ShiftInvert,
    Transform,
    has_singular_mass,
    transform_for,
    unshifted,
)


@dataclass(frozen=True)
class Request:
    """What the caller asks for, whichever transform is used to get it."""

    criterion: Criterion
    count: int
    tolerances: Tolerances
    symmetry_inferred: bool = False  # from a test, which a remedy may overrule
    may_use_components: bool = True

    def goal(self, transform: Transform) -> Goal:
        problem = transform.problem
        if problem.trusted:
            margin = MARGIN_TRUSTED
        elif transform.scales is not None:
            margin = MARGIN_SCALED
        elif self.count == 1:
            margin = MARGIN_ONE_PAIR
        else:
            margin = MARGIN_HERMITIAN if transform.self_adjoint else MARGIN_GENERAL
            margin *= 1 if problem.M is None else MARGIN_MASS
        random_start = not problem.trusted
        return Goal(transform, self.criterion, self.count, self.tolerances, random_start, margin)


@dataclass(frozen=True, eq=False)
class Attempt:
    request: Request
    goal: Goal
    start: Array
    components: Components | None = None  # while they can still be turned to
    locked: Found = NOTHING  # pairs that have passed
    previous: Answer | None = None  # the rejected answer that this attempt is to improve
    rescaled: bool = False  # whether the unknowns have been measured anew


@dataclass(frozen=True, eq=False)
class Outcome:
    attempt: Attempt
    answer: Answer
    found: Found = NOTHING  # several pairs, in the form in which a retry locks them


def find_pairs(search: Search, problem: Problem, request: Request) -> Answer:
    """Two shortcuts apply to a few problems with a shift. All others go on to `_solve`."""
    answer = (
        _try_the_null_space(search, problem, request)
        or _try_without_factorising(search, problem, request)
        or _solve(search, problem, request)
    )
    return _looked_at_again(search, problem, request, answer)


def _looked_at_again(search: Search, problem: Problem, request: Request, first: Answer) -> Answer:
    """If rounding has kept a small value from its digits, solve again with more precision.

    Single precision gives way to double. Beyond that only a shift helps, with refined solves. A
    zero that has passed, but on rough evidence, is confirmed in this way only where that is cheap.
    """
    if not any(pair.small and (pair.zero or pair.status != "converged") for pair in first.pairs):
        return first
    if first.status not in ("converged", *REJECTED) or not search.steps_left:
        return first
    single, shifted = is_single(request.tolerances.eps), problem.sigma is not None
    if not (single or shifted or len(request.criterion.ends) == 1):
        return first
    cheap = costs.SECOND_OPINION * max(search.monitor.steps, costs.PATIENCE)
    budget = cheap if first.converged else math.inf  # in steps
    if problem.A.matrix is None and problem.A.size > min(budget, search.maxiter):
        return first
    if (accurate := problem.made_accurate()) is None:
        return first
    if accurate.hermitian != problem.hermitian and not request.symmetry_inferred:
        return first

    again = replace(request, tolerances=replace(request.tolerances, eps=epsilon(accurate.dtype)))
    if single and not shifted:
        second = _looked_at_again(search, accurate, again, _solve(search, accurate, again))
    elif (first.converged or not shifted) and not costs.can_factorise(accurate.operators, budget):
        return first
    elif shifted:
        second = _solve(search, accurate, again)
    else:
        second = _from_beyond_the_end(search, accurate, again, first)
    if second.converged or second.status == "stopped":
        return second
    return first if first.converged or search.steps_left else replace(first, status="maxiter")


def _from_beyond_the_end(
    search: Search, problem: Problem, request: Request, first: Answer
) -> Answer:
    """The values nearest a shift just beyond the best one, if they rank as well as the first did.

    They do if the spectrum is real. Otherwise a better value may lie further from the shift.
    """
    [side] = request.criterion.ends
    errors = [pair.condition * pair.residual / pair.mass_length for pair in first.pairs]
    margins = CONDITION_SAFETY * np.array(errors)
    ranks = request.criterion.rank(np.array([pair.value for pair in first.pairs]))
    sigma = side * float(ranks[0] + margins[0])
    if not math.isfinite(sigma):
        return first
    shifted = _solve(search, replace(problem, sigma=sigma), replace(request, criterion=NEAREST))
    new_ranks = request.criterion.rank(np.array([pair.value for pair in shifted.pairs]))
    order = np.argsort(-new_ranks, kind="stable")
    if shifted.converged and not (new_ranks[order] >= ranks - margins).all():
        return first
    return replace(shifted, pairs=[shifted.pairs[i] for i in order])


def _solve(search: Search, problem: Problem, request: Request) -> Answer:
    """With a shift that cannot be factorised, the values nearest it are sought by products."""
    try:
        first = _first_attempt(search, request, transform_for(problem, request.count > 1))
        return _in_a_sound_inner_product(search, first)
    except SingularShift:
        if has_singular_mass(problem):
            raise
    return _in_a_sound_inner_product(search, _first_attempt(search, request, unshifted(problem)))


def _in_a_sound_inner_product(search: Search, first: Attempt) -> Answer:
    """A Hermitian pencil starts in that of M, and starts again if M proves to be indefinite."""
    try:
        return _until_verified(search, first)
    except IndefiniteMass:
        transform = first.goal.transform.not_self_adjoint()
    return _until_verified(search, _first_attempt(search, first.request, transform))


def _try_the_null_space(search: Search, problem: Problem, request: Request) -> Answer | None:
    sparse = all(operator.sparse for operator in problem.operators)
    if problem.sigma is None or problem.hermitian or not sparse:
        return None
    return null_pairs(search, request.goal(Transform(problem=problem, self_adjoint=False)))


def _try_without_factorising(search: Search, problem: Problem, request: Request) -> Answer | None:
    """Seek the values nearest 0 by products alone, for a part of a factorisation's time."""
    if problem.sigma != 0 or problem.M is not None:
        return None
    steps = costs.steps_before_factorising(problem.A, request.count, search.maxiter)
    if not steps:
        return None
    trial = replace(search, maxiter=steps)
    request = replace(request, symmetry_inferred=False)
    attempt = Attempt(request, request.goal(unshifted(problem)), problem.start)
    answer = _until_verified(trial, attempt)
    if answer.converged and trial.worst_condition <= SUSPECT_CONDITION:
        return answer
    return None if search.steps_left else replace(answer, status="maxiter")


def _first_attempt(search: Search, request: Request, transform: Transform) -> Attempt:
    transform = transform.equilibrated()
    # One pair is found all the sooner with the shift on its eigenvalue, unless solves are refined.
    if request.count > 1 or transform.problem.accurate:
        transform = transform.clear_of_eigenvalues(search.random)
    components = Components.of(transform, search.maxiter) if request.may_use_components else None
    return Attempt(request, request.goal(transform), transform.start, components)


def _until_verified(search: Search, first: Attempt) -> Answer:
    """The answer that passes; or the best one, when the remedies or the steps run out.

    A converged answer is offered to the remedies too, since two of them may doubt it.
    """
    outcome = _search_and_verify(search, first)
    best = outcome.answer
    while (status := outcome.answer.status) in ("converged", *REJECTED, "abandoned"):
        if not search.steps_left:
            status = "maxiter"
            break
        retry = next(filter(None, (remedy(search, outcome) for remedy in REMEDIES)), None)
        if retry is None:
            return best
        outcome = retry
        if outcome.answer.is_better_than(best):
            best = outcome.answer
    return best if best.converged else replace(best, status=status)


def _search_and_verify(search: Search, attempt: Attempt) -> Outcome:
    goal = attempt.goal
    give_up = _give_up_rule(search, attempt)
    if goal.count > 1:
        answer, found = several_pairs(search, goal, attempt.start, attempt.locked, give_up)
        return Outcome(attempt, answer, found)
    condition = attempt.previous.pairs[0].condition if attempt.previous else 1.0
    return Outcome(attempt, one_pair(search, goal, attempt.start, condition, give_up))


def _give_up_rule(search: Search, attempt: Attempt) -> GiveUp | None:
    """A run is abandoned once it has cost more than a remedy that is at hand would."""
    goal = attempt.goal
    if (components := attempt.components) is not None:
        filling = 2 * (goal.count - 1)  # the steps that any basis needs
        return lambda steps: components.cost_less_than(steps - filling)
    if _full_basis_is_at_hand(search, goal):
        return lambda steps: steps > LOST_ORTHOGONALITY * goal.tolerances.order
    return None


def _full_basis_is_at_hand(search: Search, goal: Goal) -> bool:
    return goal.suits_lanczos and goal.tolerances.order <= min(costs.FULL_BASIS_ORDER, search.room)


# Each remedy returns None if it does not apply to the last outcome.


def _refine_the_pair(search: Search, last: Outcome) -> Outcome | None:
    """One pair: run on from its vector, for as long as the true residual keeps falling."""
    attempt, answer = last.attempt, last.answer
    goal, transform = attempt.goal, attempt.goal.transform
    if goal.count > 1 or answer.status not in REJECTED:
        return None
    [pair] = answer.pairs
    if attempt.previous and not pair.shortfall < attempt.previous.shortfall / PROGRESS:
        return None
    if answer.status == "stagnated":
        relative_residual = goal.tolerances.rtol * pair.residual / pair.tolerance
        if relative_residual < NO_ROOM_TO_TIGHTEN * goal.problem.eps:
            return None
    elif pair.shortfall > HOPELESS_SHORTFALL:
        return None

    space = transform.inner_product
    start = space.unit("x", pair.vector)
    image = transform.apply(start)
    residual = space.norm(image - space.dot(start, image) * start)
    target = residual / min(TIGHTEN * pair.shortfall, MOST_TIGHTENING)
    goal = replace(goal, random_start=False, fixed_target=target)
    return _search_and_verify(search, replace(attempt, goal=goal, start=start, previous=answer))


def _keep_a_full_basis(search: Search, last: Outcome) -> Outcome | None:
    """One pair on which Lanczos has stalled: with reorthogonalisation it ends within n steps."""
    request, transform = last.attempt.request, last.attempt.goal.transform
    stalled = last.answer.status in ("stagnated", "abandoned")
    if not stalled or not _full_basis_is_at_hand(search, last.attempt.goal):
        return None
    goal = replace(request.goal(transform), full_basis=True)
    return _search_and_verify(search, Attempt(request, goal, transform.start))


def _move_the_shift_away(search: Search, last: Outcome) -> Outcome | None:
    """Several pairs: one that is far nearer the shift than the others has drowned them."""
    transform = last.attempt.goal.transform
    if not (_gains_pairs(last) and isinstance(transform, ShiftInvert)):
        return None
    sizes = abs(last.found.values)
    if not sizes.max() > LOPSIDED * sizes.min():
        return None
    return _seek_again(search, last, transform.moved(2 / LOPSIDED / sizes.min()))


def _lock_the_pairs_that_passed(search: Search, last: Outcome) -> Outcome | None:
    """Several Hermitian pairs: with those locked, a run rounds at the scale of the others."""
    transform = last.attempt.goal.transform
    if not (_gains_pairs(last) and transform.self_adjoint and last.found.vectors):
        return None
    return _seek_again(search, last, transform, last.found.only(last.answer.passed))


def _gains_pairs(last: Outcome) -> bool:
    """Whether some of several pairs failed, but fewer than in the attempt before."""
    attempt, answer = last.attempt, last.answer
    if attempt.goal.count == 1 or answer.status not in REJECTED:
        return False
    passed_before = len(attempt.previous.passed) if attempt.previous else -1
    return passed_before < len(answer.passed) < attempt.goal.count


def _seek_again(
    search: Search, last: Outcome, transform: Transform, locked: Found = NOTHING
) -> Outcome:
    """From a new random start, down to rounding level; and that level is taken to be lower."""
    goal = last.attempt.goal
    tightening = goal.tightening * TIGHTEN * last.answer.shortfall
    attempt = replace(
        last.attempt,
        goal=replace(goal, transform=transform, random_start=True, margin=0, tightening=tightening),
        start=search.random(transform),
        locked=locked,
        previous=last.answer,
    )
    return _search_and_verify(search, attempt)


def _give_up_symmetry(search: Search, last: Outcome) -> Outcome | None:
    """The test for symmetry can be fooled by a few huge rows. The entries then refute it."""
    request, answer = last.attempt.request, last.answer
    transform, problem = last.attempt.goal.transform, last.attempt.goal.problem
    if not (request.symmetry_inferred and transform.self_adjoint and answer.status == "stagnated"):
        return None
    rounding = CLEARLY_ABOVE_ROUNDING * problem.eps
    if not any(pair.residual > rounding * abs(pair.value) for pair in answer.pairs):
        return None
    # A shift has had a function's entries read off. Without entries only one pair can safely go on.
    matrices = (B.explicit if transform.purifies else B.matrix for B in problem.operators)
    several = request.count > 1
    if all(several if B is None else equals_its_adjoint(B, problem.eps) for B in matrices):
        return None
    general = transform.not_hermitian()
    return _search_and_verify(search, _first_attempt(search, request, general))


def _use_balanced_components(search: Search, last: Outcome) -> Outcome | None:
    """A sensitive matrix: take the values from a matrix that has the same ones, and is benign."""
    attempt, components = last.attempt, last.attempt.components
    if components is None or (last.answer.converged and not _may_be_defective(search, attempt)):
        return None
    if components.structure is None:
        return None
    problem, tolerances = components.balanced_problem(attempt.goal, search.seed)
    goal = attempt.goal
    request = Request(attempt.request.criterion, goal.count, tolerances, may_use_components=False)
    balanced = _solve(replace(search), problem, request)
    answer = components.pairs(search, goal, request.goal(unshifted(problem)), balanced)
    return None if answer is None else Outcome(replace(attempt, components=None), answer)


def _may_be_defective(search: Search, attempt: Attempt) -> bool:
    """Whether a converged answer is in doubt, and a second opinion is cheap enough.

    Where rounding has split a defective value, a restart can drop the vectors that show its
    condition. The signs are a large condition number in a restarted run, or more than n steps.
    """
    problem, steps = attempt.goal.problem, search.monitor.steps
    if attempt.components is None or problem.trusted:
        return False
    doubtful = search.worst_condition > SUSPECT_CONDITION or steps > problem.A.size
    affordable = costs.SECOND_OPINION * max(steps, costs.PATIENCE)
    return doubtful and attempt.components.cost_less_than(affordable)


def _resume_the_search(search: Search, last: Outcome) -> Outcome | None:
    """It was abandoned for the balanced components, and they have failed."""
    if last.answer.status != "abandoned":
        return None
    request = replace(last.attempt.request, may_use_components=False)
    return _search_and_verify(search, _first_attempt(search, request, last.attempt.goal.transform))


def _rescale_the_unknowns(search: Search, last: Outcome) -> Outcome | None:
    """Mixed units make a benign value look sensitive, and let a large error pass the check."""
    attempt, answer = last.attempt, last.answer
    transform = attempt.goal.transform
    if transform.self_adjoint or transform.solve is None or attempt.rescaled:
        return None
    if answer.converged and max(pair.condition for pair in answer.pairs) <= SUSPECT_CONDITION:
        return None
    if (rescaled := transform.rebalanced()) is None:
        return None
    request = replace(attempt.request, may_use_components=False)
    retry = replace(_first_attempt(search, request, rescaled), rescaled=True)
    return _search_and_verify(search, retry)


REMEDIES: tuple[Callable[[Search, Outcome], Outcome | None], ...] = (
    _refine_the_pair,
    _keep_a_full_basis,
    _move_the_shift_away,
    _lock_the_pairs_that_passed,
    _give_up_symmetry,
    _use_balanced_components,
    _resume_the_search,
    _rescale_the_unknowns,
)
