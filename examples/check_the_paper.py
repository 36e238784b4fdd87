"""Check where our replication disagrees with Nigam & Pollock, "A simple extrapolation method for
clustered eigenvalues". Run it as `python check_the_paper.py`.

It needs only NumPy and SciPy, and shares no code with the replication: the algorithms below are
written from the paper. For each finding it prints the place, what is printed there (in our words,
unless in quotation marks), what this run finds, and whether that confirms the finding. The exit
status is 1 if any is not confirmed.
"""

import sys
import textwrap
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count, islice, product
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.linalg import norm
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, eigsh, splu

PI2 = np.pi**2


# The paper's algorithms


class Step(NamedTuple):
    """What step k computes: λ_k, ‖d_{k+1}‖, γ_k, u_{k+1} and v_{k+1}."""

    eigenvalue: float
    residual: float
    gamma: float
    u: NDArray
    v: NDArray


def steps(A: Any, u: NDArray, plain: float = 2, eta: float | None = None) -> Iterator[Step]:
    """Algorithm 2, or with `eta` Algorithm 3, whose first `plain` steps are power steps.

    Both take two of those themselves, so m power steps before them make plain = m + 2.
    Algorithm 1 has plain = ∞.
    """
    d: list[float] = []
    x_old, v_old, p_old = u, u, 0.0  # these first values have the weight 0
    for k in count():
        x = u / norm(u)
        v = A @ x
        p = (v - u) @ x
        if k < plain:
            gamma = 0.0
        elif eta is None:
            gamma = -d[-1] / d[-2]
        else:
            gamma = -np.hypot(d[-1], p) / np.hypot(d[-2], eta * p_old)
        u = (1 - gamma) * v + gamma * v_old
        x_gamma = (1 - gamma) * x + gamma * x_old
        eigenvalue = (u @ x_gamma) / (x_gamma @ x_gamma)
        d.append(float(norm(u - eigenvalue * x_gamma)))
        yield Step(eigenvalue, d[-1], gamma, u, v)
        x_old, v_old, p_old = x, v, p


def first(number: int, run: Iterator[Step]) -> list[Step]:
    return list(islice(run, number))


def until(tol: float, run: Iterator[Step], limit: int = 6000, test_from: int = 3) -> list[Step]:
    """The steps up to the first residual below tol. Algorithms 2 and 3 test from their third."""
    taken = []
    for step in islice(run, limit):
        taken.append(step)
        if len(taken) >= test_from and step.residual < tol:
            break
    return taken


# The paper's problems


def matrix_2() -> NDArray:
    """Its diagonal, by the paper's Matlab line [1,linspace(0.75,0.999,1000)]."""
    return np.append(1, np.linspace(0.75, 0.999, 1000))


@cache
def square() -> tuple[Any, Any]:
    """K and M of §5.4: P2 elements on 20 × 20 squares, each cut along the same diagonal."""
    # On the triangle with corners (0, 0), (2, 0) and (2, 2), the nodes are the integer points.
    nodes = np.array([(0, 0), (1, 0), (2, 0), (1, 1), (2, 1), (2, 2)])
    a, b = np.array([(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]).T  # the monomials xᵃ yᵇ
    to_basis = np.linalg.inv(nodes[:, :1] ** a * nodes[:, 1:] ** b)

    def integrals(a: NDArray, b: NDArray) -> NDArray:
        """Over that triangle, of each product of two of the monomials xᵃ yᵇ."""
        i, j = np.add.outer(a, a), np.add.outer(b, b)
        return 2.0 ** (i + j + 2) / ((j + 1) * (i + j + 2))

    along_x = np.outer(a, a) * integrals(np.maximum(a - 1, 0), b)
    along_y = np.outer(b, b) * integrals(a, np.maximum(b - 1, 0))
    stiffness = to_basis.T @ (along_x + along_y) @ to_basis
    mass = to_basis.T @ integrals(a, b) @ to_basis / 40**2  # the nodes are 1/40 apart

    corners = product(range(0, 40, 2), repeat=2)
    triangles = [corner + half for corner in corners for half in (nodes, nodes[:, ::-1])]
    numbers = np.array(triangles) @ [41, 1]
    places = np.repeat(numbers, 6, axis=1).ravel(), np.tile(numbers, 6).ravel()
    K = sp.csc_matrix((np.tile(stiffness.ravel(), len(triangles)), places))
    M = sp.csc_matrix((np.tile(mass.ravel(), len(triangles)), places))
    return K, M


def left_division(B: Any, C: Any) -> LinearOperator:
    """Matlab's B\\C, as an operator."""
    factors = splu(B)
    return LinearOperator(C.shape, lambda x: factors.solve(C @ x), dtype=float)


def square_eigenvalues(number: int, **which: Any) -> NDArray:
    """By ARPACK, in ascending order and in units of π²."""
    K, M = square()
    start = np.random.default_rng(0).random(K.shape[0])
    return np.sort(eigsh(K, number, M, v0=start, ncv=60, **which)[0]) / PI2


def disk(N: int = 32) -> NDArray:
    """B⁻¹A of §5.5. On the unit circle, T + I/2 halves the wave of frequency k ≠ 0, and S divides
    it by 2|k|. The constant density gives 0 on the left of the equation, and itself on the right.
    """
    k = abs(np.fft.fftfreq(N, 1 / N))
    waves = np.fft.fft(np.eye(N), axis=0)
    A = np.fft.ifft(np.where(k, 1 / 2, 0)[:, None] * waves, axis=0).real
    B = np.fft.ifft((1 / np.where(k, 2 * k, 1))[:, None] * waves, axis=0).real
    return np.linalg.solve(B, A)


# The findings


class Finding(NamedTuple):
    printed: str
    found: str
    confirmed: Any


def negative_eigenvalues() -> Finding:
    problems = {
        "diag(1, 0.99, 0.98, 0.95, 0.9, 0.8, 0.7, -0.5, 0.1)": np.array(
            [1, 0.99, 0.98, 0.95, 0.9, 0.8, 0.7, -0.5, 0.1]
        ),
        "Matrix 2 with one more eigenvalue -0.35": np.append(matrix_2(), -0.35),
    }
    texts, confirmed = [], True
    for name, diagonal in problems.items():
        A, ones = sp.diags(diagonal, format="csr"), np.ones(len(diagonal))
        power = until(1e-7, steps(A, ones, plain=np.inf), limit=20_000)
        simple = until(1e-7, steps(A, ones, plain=42))
        augmented = until(1e-7, steps(A, ones, eta=40))
        texts.append(
            f"On {name}, the power method {ending(power, 1e-7)}, the simple method "
            f"{ending(simple, 1e-7)}, and the augmented method {ending(augmented, 1e-7)}."
        )
        confirmed &= abs(power[-1].eigenvalue - 1) < 1e-6 and abs(simple[-1].eigenvalue - 1) > 0.1
    return Finding(
        "The method is effective if the eigenvalues of magnitude close to the first are positive; "
        '"smaller eigenvalues may be of either sign".',
        " ".join(["We start from ones, with m = 40, eta = 40 and the tolerance 1e-7.", *texts]),
        confirmed,
    )


def larger_weight() -> Finding:
    A, start = np.diag([4.0, 2, 1]), np.array([1.0, 1, 10])
    simple, augmented = first(3, steps(A, start))[-1], first(3, steps(A, start, eta=1))[-1]
    by_simple, by_augmented = (u @ A @ u / (u @ u) for u in (simple.u, augmented.u))
    ratio = augmented.gamma / simple.gamma
    return Finding(
        "If the augmented method's first weight is larger than the simple method's, its u_3 has "
        "the better Rayleigh quotient.",
        f"On diag(4, 2, 1) from (1, 1, 10) with eta = 1, the weight is {ratio:.2f} times as large. "
        f"The quotient is {by_augmented:.4f}, against the simple method's {by_simple:.4f}. "
        "This case came from a search; in most the statement holds.",
        ratio > 1 and abs(by_augmented - 4) > abs(by_simple - 4),
    )


def table_2_mean() -> Finding:
    wilkinson = np.diag(abs(np.arange(-10.0, 11))) + np.eye(21, k=1) + np.eye(21, k=-1)
    starts = np.random.default_rng(0).random((100, 21)) - 0.5
    texts, agrees = [], {}
    for eta, printed in {20: 58.6, 40: 42.9, 80: 42.1}.items():
        counts = [len(until(1e-7, steps(wilkinson, start, eta=eta))) for start in starts]
        mean, error = np.mean(counts), np.std(counts, ddof=1) / 10
        texts.append(f"{mean:.1f} +- {error:.1f} for eta = {eta}")
        agrees[eta] = abs(mean - printed) < 3 * np.sqrt(2) * error  # both means have that error
    return Finding(
        "On Matrix 1 the augmented method takes 58.6, 42.9 and 42.1 iterations on average, for "
        "eta = 20, 40 and 80.",
        f"100 random starts give {', '.join(texts)}. Only the first should disagree by over three "
        "standard errors of the difference.",
        agrees == {20: False, 40: True, 80: True},
    )


def theorem_factor() -> Finding:
    r, c, m, j = 0.6, 3.0, 30, 2
    u = first(m + j + 1, steps(np.diag([1, r]), np.array([1, c]), plain=m + 1))[-1].u
    factor = u[1] / r ** (m + sum(range(1, j + 2)))
    return Finding(
        "From u_0 = phi + c psi, the part of u_{m+j+1} along psi is lambda r^(m + 1 + ... + (j+1)) "
        "times a factor that tends to 1 as m grows.",
        f"For r = {r}, c = {c:g}, m = {m} and j = {j}, the factor is {factor:.6f}. It should be c.",
        abs(factor - c) < 1e-6 < abs(factor - 1),
    )


def proof_exponent() -> Finding:
    r, m = 0.6, 20
    residual = first(m + 2, steps(np.diag([1, r]), np.ones(2), plain=m + 1))[-1].residual
    exponent = np.log(residual / (1 - r)) / np.log(r)
    return Finding(
        "In (3.14), the norm of d_{m+2} has the leading term lambda c (1 - r) r^(2(m+2)).",
        f"For r = {r}, c = 1 and m = {m}, the exponent of r is {exponent:.4f}. It should be m + 2. "
        "The proof's other slips are listed in the replication, and not checked here.",
        abs(exponent - (m + 2)) < 1e-3,
    )


def table_1_label() -> Finding:
    printed = "0.304 0.309 0.310 0.308 0.305 0.302 0.299 0.295 0.291 0.287 0.285 0.281 0.266 0.200"
    A = np.diag([1, 0.9] + [0.5] * 48)
    second = np.array([step.u[1] for step in first(26, steps(A, np.ones(50), plain=12))[12:]])
    j = np.arange(1, 15)
    as_labelled = listed(second / 0.9 ** (j * (j + 1) / 2), ".3f")
    one_further = listed(second / 0.9 ** ((j + 1) * (j + 2) / 2), ".3f")
    return Finding(
        f"u_j(2) / r^(1 + ... + j) is {printed}.",
        f"That quotient is {as_labelled}. With the sum up to j + 1 it is {one_further}.",
        one_further == printed != as_labelled,
    )


def matrix_2_order() -> Finding:
    order = len(matrix_2())
    return Finding(
        "Matrix 2 has the order 1000, and the diagonal [1,linspace(0.75,0.999,1000)].",
        f"That diagonal has {order} entries.",
        order != 1000,
    )


def section_4_formulas() -> Finding:
    mu, c = np.array([4.0, 2, 1]), np.array([1.0, 10, 1])  # c is largest at M = 2
    one, two, three = first(3, steps(np.diag(mu), c))
    h0, h1, h2 = norm(c), norm(one.u), norm(two.u)
    common = three.gamma * c * (h2 - mu) / (h0 * h1 * h2)
    printed = np.array([mu[0] ** 2, (mu[1] / mu[0]) ** 2]) * common[:2]
    mended = (mu**2 * common)[:2]
    u3, correction = three.u[:2], (three.u - three.v)[:2]
    return Finding(
        "They give the parts of u_3 along the dominant eigenvector, and along the one with the "
        "start's largest coefficient.",
        f"On diag(4, 2, 1) from (1, 10, 1), the formulas give {listed(printed)}, and with mu_M^2 "
        f"in place of (mu_M/mu_1)^2 they give {listed(mended)}. The parts of u_3 are {listed(u3)}, "
        f"and those of the correction u_3 - v_3 are {listed(correction)}.",
        np.allclose(mended, correction) and not np.isclose(printed, u3).any(),
    )


def square_list() -> Finding:
    exact = sorted(i * i + j * j for i, j in product(range(4), repeat=2))[:11]
    computed = square_eigenvalues(11, sigma=-1)
    return Finding(
        "In units of pi^2, the eigenvalues are 0 1 1 2 2 4 4 5 5 8 9 9.",
        f"The sums k^2 + l^2 are {listed(exact)}. The elements give "
        f"{listed(abs(computed), '.2f')}. The value 2 should occur once.",
        exact.count(2) == 1 and np.allclose(computed, exact, atol=0.01),
    )


def square_largest() -> Finding:
    K, M = square()
    low, high = square_eigenvalues(2, which="LA")
    A = left_division(M, K)
    starts = 1 + 1e-15 * np.random.default_rng(0).normal(size=(5, K.shape[0]))
    ends = [until(1e-10, steps(A, start, eta=10), 400)[-1].eigenvalue / PI2 for start in starts]
    return Finding(
        "The methods converge to 5439.464585998008 pi^2.",
        f"The two largest eigenvalues are {low:.7f} and {high:.7f} times pi^2, and the printed "
        "value should lie between them. From five starts that differ from ones in their last "
        f"bits, the augmented method ends on {listed(ends, '.7f')}.",
        low + 1e-6 < 5439.464585998008 < high - 1e-6 and np.ptp(ends) > 1e-6,
    )


def shifted_operator() -> Finding:
    K, M = square()
    sigma, ones = 20.01 * PI2, np.ones(K.shape[0])
    [nearest] = square_eigenvalues(1, sigma=sigma)
    operators = {"as printed": K - sigma * M, "negated": sigma * M - K}
    texts, converged = [], []
    for name, shifted in operators.items():
        A = left_division(shifted, M)
        simple, augmented = (until(1e-10, steps(A, ones, eta=eta), 400) for eta in (None, 10))
        converged += [run[-1].residual < 1e-10 for run in (simple, augmented)]
        texts.append(
            f"With the operator {name}, the simple method {ending(simple, 1e-10)}, and the "
            f"augmented method {ending(augmented, 1e-10)}."
        )
    return Finding(
        "Both extrapolations converge on (K - shift M)\\M within 400 iterations. The only shift "
        "named is 20.01 pi^2, with the nearest eigenvalue 20.009477014838016 pi^2.",
        f"The nearest eigenvalue is {nearest:.12f} pi^2. It is below that shift, so the operator's "
        f"dominant eigenvalue, {1 / (nearest * PI2 - sigma):.6g}, is negative. {' '.join(texts)} "
        "A shift just below the pair would serve too; the text does not settle which was used.",
        abs(nearest - 20.009477014838016) < 1e-9 and converged == [False, False, True, True],
    )


def stopping_test() -> Finding:
    A, ones = disk(), np.ones(32)
    printed, waiting = (until(1e-10, steps(A, ones, np.inf), test_from=k) for k in (1, 3))
    return Finding(
        "It tests the residual from its first step on. In Section 5.5 it finds the eigenvalue 16 "
        "from ones, with the tolerance 1e-10.",
        f"As printed it {ending(printed, 1e-10)}. If it tests from its third step on, as "
        f"Algorithms 2 and 3 do, it {ending(waiting, 1e-10)}.",
        len(printed) == 1 and abs(waiting[-1].eigenvalue - 16) < 1e-10,
    )


# The claims whose verdict is "differs", by their ids in data/claims.csv.
DIFFERS: dict[str, tuple[str, Callable[[], Finding]]] = {
    "negative.either-sign": ("§1, second paragraph", negative_eigenvalues),
    "section4.better": ("§4, after formula (4.2)", larger_weight),
    "table2.matrix1-eta20": ("§5.1, Table 2", table_2_mean),
}
# The corrections, by their places in data/errata.csv.
CORRECTIONS: dict[str, Callable[[], Finding]] = {
    "Algorithm 1": stopping_test,
    "Theorem 1": theorem_factor,
    "§3, the proof": proof_exponent,
    "§4, formulas (4.2) and (4.3)": section_4_formulas,
    "Table 1, second row": table_1_label,
    "§5.1, Matrix 2": matrix_2_order,
    "§5.4, the list of eigenvalues": square_list,
    "§5.4, the largest eigenvalue": square_largest,
    "§5.4, the shifted operator": shifted_operator,
}
NOT_COMPUTED = {
    "§1, the basic iteration": "v_{k+1} is defined by u_{k+1}, where Algorithm 2 has u_k.",
    "Table 2, caption": "It calls the simple method Algorithm 3, and the header Algorithm 2.",
    "§5.5, the single-layer ansatz": "A bracket is not closed before ds(y).",
    "§5.4, the channel": "Its order and eigenvalue need mesh files; see notebook 6.",
}


# The report


def ending(run: list[Step], tol: float) -> str:
    if run[-1].residual < tol:
        return f"stops on {run[-1].eigenvalue:.6g} at step {len(run)}"
    return f"still has a residual of {run[-1].residual:.0e} at step {len(run)}"


def listed(numbers: Any, form: str = ".6g") -> str:
    return " ".join(format(number, form) for number in numbers)


def say(label: str, text: str) -> None:
    print(textwrap.fill(text, 100, initial_indent=f"  {label:9}", subsequent_indent=" " * 11))


def main() -> int:
    checks = [*DIFFERS.values(), *CORRECTIONS.items()]
    confirmed = 0
    for place, check in checks:
        finding = check()
        confirmed += bool(finding.confirmed)
        print(f"{place}: {'confirmed' if finding.confirmed else 'NOT CONFIRMED'}")
        say("printed", finding.printed)
        say("found", finding.found)
        print()
    for place, remark in NOT_COMPUTED.items():
        print(f"{place}: not computed here\n  {remark}\n")
    print(f"This run confirms {confirmed} of the {len(checks)} findings that it computes.")
    return 0 if confirmed == len(checks) else 1


if __name__ == "__main__":
    sys.exit(main())
