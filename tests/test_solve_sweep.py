"""Slices of the accuracy sweep in benchmarks/, and tests of its judge."""

import numpy as np
import pytest

import applications
import delicate
import extrap
import large
from support import methods

# Rounding splits a defective value of these, or of a matrix within rounding of them.
SPLIT = [2126, 3089, 3218, 5714, 7553, 9521, 11954, 12770, 13385]
CANCELLED = 830  # one cycle feeds another, but the paths cancel, so their value is not defective
HIDDEN = 4514  # a restart hides that its value is defective, so it needs the second opinion
STIFF = 304  # a generator whose rates span so many decades that only a shift shows its zero
LUCKY = 2778  # its residual is tiny by luck, and its condition leaves the value no digit


@pytest.mark.parametrize("number", [*range(96), STIFF, *SPLIT, CANCELLED, HIDDEN, LUCKY])
def test_a_slice_of_the_sweep(number):
    case = applications.case(number)
    result = extrap.solve(case.A, **case.options)
    assert case.right(result.eigenvalues)
    assert case.sound(result.eigenvalues, result.eigenvectors)


@pytest.mark.parametrize("number", range(12))
def test_the_sweep_notices_a_wrong_value(number):
    case = applications.case(number)
    values = extrap.solve(case.A, **case.options).eigenvalues
    assert not case.right(values + 0.01j * case.scale)
    assert not case.right(values[:-1])
    worst = case.spectrum[case.rank(case.spectrum).argmin()]
    ties = np.ptp(case.rank(case.spectrum)) < 0.01 * case.scale
    assert case.right(np.append(values[1:], worst)) == ties


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_sweep_judges_a_small_value_by_its_relative_error(dtype):
    small = 2.0**-40 if dtype is np.float64 else 2.0**-22
    A = np.array([[1, 1], [1, 1 + small]], dtype)
    rough = np.array([0.0, 2])
    case = applications.Case("", "dense", True, A, {"k": 1, "which": "SA"}, rough, 2.0)
    assert case.right([small / 2])
    assert not case.right([0.505 * small])
    assert not case.right([0.0])


@pytest.mark.parametrize("number", range(20))
def test_a_slice_of_the_large_sweep(number):
    case = large.case(number, largest=520)
    case.options["k"] = min(case.options["k"], 12)
    result = extrap.solve(case.A, **case.options)
    assert case.right(result.eigenvalues)
    assert case.sound(result.eigenvalues, result.eigenvectors)


@pytest.mark.parametrize("number", [0, 7])
def test_the_sweep_notices_a_vector_that_comes_twice(number):
    case = large.case(number, largest=520)
    result = extrap.solve(case.A, **case.options | {"k": 2})
    assert case.sound(result.eigenvalues, result.eigenvectors)
    assert not case.sound(result.eigenvalues[[0, 0]], result.eigenvectors[:, [0, 0]])
    assert not case.sound(result.eigenvalues, np.roll(result.eigenvectors, 1, axis=0))


@pytest.mark.parametrize("number", range(35))
def test_a_slice_of_the_delicate_sweep(number):
    case = delicate.case(number)
    result = extrap.solve(case.A, **case.options)
    assert case.right(result.eigenvalues)
    assert case.sound(result.eigenvalues, result.eigenvectors)


@pytest.mark.parametrize("number", [14_000_104, 14_000_370, 14_000_475, 2400, 3443, 3464])
def test_vectors_found_in_other_units_pass_only_if_accurate_in_the_callers(number):
    case = delicate.case(number)
    result = methods.quietly(extrap.solve, case.A, **case.options)
    assert case.right(result.eigenvalues)
    assert not result.converged or case.sound(result.eigenvalues, result.eigenvectors)
