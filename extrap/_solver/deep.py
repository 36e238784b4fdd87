"""The default method of `solve`: which search suits the problem, and what to try if it fails."""

from dataclasses import replace
from functools import cache

import numpy as np

from .._core.operator import as_operator
from .check import SHORT, Answer, checked, measured
from .goal import Goal
from .inverse import equilibration, factorisation_work
from .probe import equals_its_adjoint
from .problem import Problem
from .search import Search, one
from .several import several
from .structure import Structure

_PATIENCE = 300  # steps, before which a look at the structure cannot pay
# Where rounding has split a defective value, a restart can drop the parts that show its condition.
# So a converged answer is redone if a restarted run met a condition number above _SUSPECT, or if
# the search took more steps than A has rows. That may cost _SECOND_OPINION times the search.
_SUSPECT, _SECOND_OPINION = 1e3, 10
_MOST_WORK = 1e11  # operations that it may take, which is some tens of seconds
_ROW_WORK = 100  # a step's operations for each row, besides the product
_CHEAP_ORDER = 1000  # below this even a dense factorisation takes no time to speak of
_CHANCE = 100  # a random sum seldom falls short of its usual size by more than this factor
_TRIAL_STEPS = 20_000  # the most that "SM" tries without factors, whose cost can be overestimated


def deep(search: Search, may_doubt: bool) -> Answer:
    """``may_doubt`` says that being Hermitian was only inferred."""
    problem, many = search.problem, search.goal.count > 1
    if answer := _without_factors(search):
        return answer
    if not problem.self_adjoint:
        return _general(search)
    answer = _searched(search)
    rough = any(pair.residual > 1e3 * problem.eps * abs(pair.value) for pair in answer.pairs)
    if answer.status == "stagnated" and rough and may_doubt and search.steps_left:
        # The entries may refute the inference. Without them only one pair can safely try again.
        matrices = (B.matrix if problem.pole is None else B.explicit for B in problem.given)
        if not all(many if B is None else equals_its_adjoint(B, problem.eps) for B in matrices):
            problem.hermitian, problem.self_adjoint, problem.metric = False, False, problem.space
            return answer.or_better(_general(search))
    return answer


def _without_factors(search: Search) -> Answer | None:
    """Try "SM" by products alone, for a part of the time that a factorisation would take."""
    problem, A = search.problem, search.problem.A
    if problem.sigma != 0 or problem.M is not None or A.size < _CHEAP_ORDER:
        return None
    steps = A.size / 2 if A.matrix is None else 0  # a function is read off by up to n products
    # With a diagonal of both signs 0 is interior, and takes ‖A‖/gap steps: too many if ill-scaled.
    if A.sparse and not (np.ptp(np.sign(A.matrix.diagonal().real)) > 1 and equilibration(A.matrix)):
        steps = factorisation_work(A.matrix) / (A.matrix.nnz + _ROW_WORK * A.size) / 4
    trial = replace(search, maxiter=int(min(steps, _TRIAL_STEPS, search.maxiter / 2)))
    if trial.maxiter < _PATIENCE + 10 * search.goal.count:
        return None
    answer = several(trial) if search.goal.count > 1 else one(trial)
    if answer.status == "converged" and trial.condition <= _SUSPECT:
        return answer
    return None if search.steps_left else replace(answer, status="maxiter")


def _searched(search: Search) -> Answer:
    problem, many = search.problem, search.goal.count > 1
    if problem.sigma is not None and problem.pole is None:
        search.move_pole(0.0)
    if problem.M is not None and problem.matrices and not problem.self_adjoint:
        problem.equilibrate()
    if problem.pole is not None and (many or problem.self_adjoint):
        _clear_the_pole(search)
    return several(search) if many else one(search)


def _clear_the_pole(search: Search) -> None:
    """Rounding moves the eigenvalues nearest the pole by some ε·size, differently in each solve.

    So the runs may not ask for more than that, and the pole has to keep well outside that range.
    """
    problem, x, eps = search.problem, search.random(), search.goal.eps
    norm = lambda y: problem.space.norm(y / problem.scales)  # noqa: E731
    x = problem.image(x)  # inverse iteration
    theta = norm(x := problem.image(x / norm(x)))
    terms, mass = problem.stiffness(np.sign(search.random()) * x), problem.mass(x)
    size = np.divide(norm(terms), norm(mass))
    if not problem.self_adjoint or problem.massless is not None:  # large rows may not matter to λ
        felt = norm(problem.solve((terms * search.random() / problem.scales).astype(x.dtype)))
        size = np.fmin(size, _CHANCE * len(x) * np.divide(felt, theta * norm(x)))
    if np.isfinite(size := size + abs(problem.pole or 0)):
        search.goal = replace(search.goal, blur=eps * size / 4)
        if theta * eps**0.75 * size > 1:
            search.move_pole(2 * eps**0.75 * size)


def _general(search: Search) -> Answer:
    """Turn to the structure if in doubt, or once the run has cost more than turning to it would."""
    problem, A = search.problem, search.problem.A
    if problem.M is not None or not problem.space.whole:
        return _searched(search)

    @cache
    def structure() -> Structure | None:
        if (A.matrix is None and A.size > search.maxiter) or A.explicit is None:
            return None
        return found if (found := Structure(A.explicit)).work < _MOST_WORK else None

    def pays(steps: int) -> bool:
        if steps < max(_PATIENCE, A.size if A.matrix is None else 0) or not (found := structure()):
            return False
        return found.work < steps * (found.matrix.nnz + _ROW_WORK * A.size) and found.matters

    search.give_up = lambda steps: pays(steps - 2 * (search.goal.count - 1))  # past filling a basis
    answer, steps = _searched(search), search.monitor.steps
    search.give_up = lambda steps: False
    doubtful = answer.status in (*SHORT, "abandoned")
    if answer.status == "converged" and (search.condition > _SUSPECT or steps > A.size):
        doubtful = search.goal.random and pays(_SECOND_OPINION * max(steps, _PATIENCE))
    if doubtful and search.steps_left and (found := structure()):
        answer = _structured(search, found, answer) or answer
    if answer.status != "abandoned":
        return answer
    return _searched(search) if search.steps_left else replace(answer, status="maxiter")


def _structured(search: Search, structure: Structure, first: Answer) -> Answer | None:
    """The eigenvalues of the balanced components, and A's vectors for them."""
    problem, goal = search.problem, search.goal
    B = as_operator("A", structure.balanced(), problem.space, None, "x0")
    B.counter = problem.A.counter
    easier = Problem(B, sigma=problem.sigma, seed=search.seed)
    strict = Goal(goal.which, min(goal.rtol, 1e-12), easier.eps, goal.order, goal.count)
    unit, easier.unit = easier.unit, easier.unit * problem.unit  # for the history
    answer = _searched(replace(search, problem=easier, goal=strict))
    if answer.status == "stopped":
        return Answer([measured(problem, p.vector, 1.0, goal) for p in answer.pairs], "stopped")
    # Only the values and their multiplicities count here, and not the strict tolerance.
    loose = checked(easier, strict, [replace(pair, tolerance=np.inf) for pair in answer.pairs])
    if loose.status != "converged" or answer.status not in ("converged", "stagnated"):
        return None

    values, pairs = [pair.value * unit for pair in answer.pairs], []
    olds = zip(first.pairs, values, strict=True)
    kept = checked(problem, goal, [measured(problem, p.vector, 1.0, goal, z) for p, z in olds])
    if kept.status == "converged":  # the first search had the right vectors
        return kept
    for value, found in zip(values, answer.pairs, strict=True):
        pair = measured(problem, structure.unbalanced(found.vector), 1.0, goal, value)
        if pair.status != "converged" or not structure.inner.all():
            same = np.flatnonzero(np.abs(np.array(values) - value) <= 100 * strict.tie * abs(value))
            guide = np.sum([np.abs(answer.pairs[i].vector) for i in same], axis=0)
            for wide in sorted({False, len(same) > 1}):
                vectors, defective = structure.vectors(value, guide, search.random(), wide)
                for x in vectors:
                    if (other := measured(problem, x, 1.0, goal, value)).status == "converged":
                        pair = replace(other, defective=defective)
        pairs.append(pair)
    return answer if (answer := checked(problem, goal, pairs)).status == "converged" else None
