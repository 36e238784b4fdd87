"""How often the paper's functions are right, wrong and undecided, under their default settings.

Half of the matrices have a random scale between 1e-20 and 1e20. A quarter are in single precision,
and a quarter are given as functions. Each of the four methods runs from its default start and from
a vector of ones, and dense LAPACK supplies the truth. The families of the batch "held back" were
written after the check was designed. The target: no wrong result marked converged from the default
start. A vector of ones can lack the dominant eigenvector, which no short check is sure to notice.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.sparse.linalg import aslinearoperator

import extrap
import harness

METHODS = (extrap.power, extrap.simple, extrap.augmented, extrap.momentum)
OUTCOMES = ["right", "wrong", "caught", "false_alarm", "unconverged"]
MATRICES = 16  # of each family
Family = Callable[[Generator, int], NDArray]


def chain(n: int, below: float = -1, diagonal: float = 2, above: float = -1) -> NDArray:
    return below * np.eye(n, k=-1) + diagonal * np.eye(n) + above * np.eye(n, k=1)


def symmetric(rng: Generator, n: int) -> NDArray:
    G = rng.normal(size=(n, n))
    return G + G.T


def graph(rng: Generator, n: int) -> NDArray:
    edges = np.triu(rng.random((n, n)) < 4 / n, 1) + np.eye(n, k=1) > 0
    return (edges + edges.T).astype(float)


def grid(rng: Generator, n: int) -> NDArray:
    rows = int(rng.integers(1, 12))
    columns = n // rows + 2
    return np.kron(chain(rows), np.eye(columns)) + np.kron(np.eye(rows), chain(columns))


def covariance(rng: Generator, n: int) -> NDArray:
    return np.cov(rng.normal(size=(n, 2 * n)))


def ring(rng: Generator, n: int) -> NDArray:
    """Its two ends tie if n is even, and otherwise nearly so."""
    step = np.roll(np.eye(n), 1, axis=0)
    return step + step.T


def random_walk(rng: Generator, n: int) -> NDArray:
    edges = graph(rng, n)
    return edges / edges.sum(axis=0)


def general(rng: Generator, n: int) -> NDArray:
    return rng.normal(size=(n, n)) + rng.uniform(-2, 2) * np.ones((n, n)) / n**0.5


def triangular(rng: Generator, n: int) -> NDArray:
    return np.diag(rng.uniform(-1, 2, n)) + np.triu(rng.normal(size=(n, n)), 1) * rng.random() ** 2


def string(rng: Generator, n: int) -> NDArray:
    """M⁻¹K of linear elements, on a mesh that is symmetric about its middle."""
    masses = 1 + rng.random() * np.linspace(-1, 1, n) ** 2
    return np.linalg.solve(masses[:, None] * chain(n, 1, 4, 1) * masses, chain(n))


def mixed_units(rng: Generator, n: int) -> NDArray:
    units = 10 ** rng.uniform(-3, 3, n)
    return units[:, None] * covariance(rng, n) / units


def convection(rng: Generator, n: int) -> NDArray:
    drift = rng.uniform(0, 0.2)
    return chain(n, -1 - drift, 2, -1 + drift)


def magnetic_lattice(rng: Generator, n: int) -> NDArray:
    side = round(n**0.5)
    phases = np.diag(np.exp(2j * np.pi * rng.random() * np.arange(side)))
    hops = np.kron(np.eye(side, k=1), np.eye(side)) + np.kron(phases, np.eye(side, k=1))
    return hops + hops.conj().T + np.diag(rng.normal(size=side**2))


def tree_with_a_triangle(rng: Generator, n: int) -> NDArray:
    A = np.zeros((n, n))
    A[np.arange(1, n), rng.integers(0, np.arange(1, n))] = 1
    A[1, 0] = A[2, 0] = A[2, 1] = 1
    return A + A.T


def graph_laplacian(rng: Generator, n: int) -> NDArray:
    points = rng.random((n, 2))
    near = np.linalg.norm(points[:, None] - points, axis=2) < 2 / n**0.5
    return np.diag(near.sum(axis=1)) - near.astype(float)


def beam(rng: Generator, n: int) -> NDArray:
    stiffness = 1 + rng.random() * np.sin(np.linspace(0, np.pi, n))
    return chain(n) @ (stiffness[:, None] * chain(n))


def toeplitz(rng: Generator, n: int) -> NDArray:
    row = rng.normal(size=n) * 0.7 ** np.arange(n)
    return row[abs(np.arange(n)[:, None] - np.arange(n))]


def hessian(rng: Generator, n: int) -> NDArray:
    """A few large curvatures of either sign, above noise."""
    directions = rng.normal(size=(n, 5))
    return directions * rng.normal(size=5) @ directions.T + symmetric(rng, n)


def centred_kernel(rng: Generator, n: int) -> NDArray:
    points = rng.normal(size=(n, 3))
    kernel = np.exp(-(np.linalg.norm(points[:, None] - points, axis=2) ** 2))
    centring = np.eye(n) - 1 / n
    return centring @ kernel @ centring


def web(rng: Generator, n: int) -> NDArray:
    """PageRank's matrix, for pages with one or two links each."""
    links = np.zeros((n, n))
    links[rng.integers(0, n, (2, n)), np.arange(n)] = 1
    return 0.85 * links / links.sum(axis=0) + 0.15 / n


def leslie(rng: Generator, n: int) -> NDArray:
    ages = n // 4 + 3
    A = np.diag(rng.uniform(0.6, 1, ages - 1), -1)
    A[0, ages // 4 :] = rng.random(ages - ages // 4)
    return A


def markov_generator(rng: Generator, n: int) -> NDArray:
    rates = rng.exponential(size=(n, n)) * (rng.random((n, n)) < 5 / n)
    return rates - np.diag(rates.sum(axis=1))


def gauss_seidel(rng: Generator, n: int) -> NDArray:
    A = grid(rng, n)
    A += rng.uniform(0, 0.5) * np.eye(len(A))
    return -np.linalg.solve(np.tril(A), np.triu(A, 1))


def complex_spikes(rng: Generator, n: int) -> NDArray:
    noise = rng.normal(size=(n, n, 2)) @ [1, 1j] / (2 * n) ** 0.5
    noise[range(3), range(3)] += rng.uniform(1, 3, 3) * np.exp(2j * np.pi * rng.random(3))
    return noise


BATCHES: dict[str, tuple[Family, ...]] = {
    "design": (
        symmetric, graph, grid, covariance, ring, random_walk, general, triangular, string,
        mixed_units, convection,
    ),
    "held back": (
        magnetic_lattice, tree_with_a_triangle, graph_laplacian, beam, toeplitz, hessian,
        centred_kernel, web, leslie, markov_generator, gauss_seidel, complex_spikes,
    ),
}  # fmt: skip


def outcomes(family: Family, number: int) -> Iterator[tuple[str, str]]:
    """The start and the outcome of each run on one matrix."""
    rng = np.random.default_rng([number, *family.__name__.encode()])
    A = family(rng, int(rng.integers(10, 200)))
    single = number % 4 == 3
    if number // 4 % 2:
        A = A * 10 ** rng.uniform(-20, 20)
    wide = np.result_type(A, float)
    if single:
        A = A.astype(np.complex64 if wide.kind == "c" else np.float32)
    values = np.linalg.eigvals(A.astype(wide))
    radius = abs(values).max()
    dominant = values[abs(values) > (1 - 1e-9) * radius]
    accuracy = (1e-3 if single else 1e-4) * radius

    operator = aslinearoperator(A) if number % 4 == 2 else A
    for start, u0 in (("default", None), ("ones", np.ones(len(A)))):
        for method in METHODS:
            with warnings.catch_warnings(action="ignore", category=extrap.ConvergenceWarning):
                result = method(operator, u0)
            error = abs(dominant - result.eigenvalue).min()
            loses_a_tie = result.eigenvalue.real < dominant.real.max() - accuracy
            if result.converged:
                outcome = "right" if error <= accuracy else "wrong"
            elif result.check_matvecs:
                outcome = "false_alarm" if error <= accuracy and not loses_a_tie else "caught"
            else:
                outcome = "unconverged"
            if outcome in ("wrong", "false_alarm"):
                run = f"{family.__name__} {number}, order {len(A)}, {method.__name__} from {start}"
                print(f"{run}: {outcome}, {result.status}, {error / radius:.0e}", file=sys.stderr)
            yield start, outcome


def main() -> int:
    chosen = harness.options(__doc__, parts=BATCHES)
    wrong = 0
    for batch in chosen.parts:
        rows = []
        for family in BATCHES[batch]:
            counts = Counter(run for number in range(MATRICES) for run in outcomes(family, number))
            for start in ("default", "ones"):
                labels = {"batch": batch, "family": family.__name__, "start": start}
                rows.append(labels | {outcome: counts[start, outcome] for outcome in OUTCOMES})
        frame = pd.DataFrame(rows)
        harness.publish(chosen, "published", frame, part="batch")
        print(frame.groupby("start")[OUTCOMES].sum())
        wrong += frame.wrong[frame.start == "default"].sum()
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
