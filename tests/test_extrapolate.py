"""The recurrence with a weight of the caller's."""

import numpy as np
import pytest

import extrap
from support import problems

either_path = pytest.mark.parametrize("A", [problems.wilkinson(), problems.laplacian(20, 21, 22)])
WEIGHTS = {
    "power": lambda s: 0,
    "simple": lambda s: 0 if s.k < 42 else -s.d[-1] / s.d[-2],
    "augmented": lambda s: (
        0 if s.k < 2 else -abs(complex(s.d[-1], s.p[-1])) / abs(complex(s.d[-2], 40 * s.p[-2]))
    ),
}


@either_path
@pytest.mark.parametrize("name", WEIGHTS)
def test_the_published_methods_are_instances(A, name):
    options = {"callback": lambda step: step.iteration == 55}
    own = extrap.extrapolate(A, gamma=WEIGHTS[name], **options)
    published = getattr(extrap, name)(A, **options)
    assert (own.status, own.matvecs) == (published.status, published.matvecs)
    for column in published.history:
        assert own.history[column] == pytest.approx(published.history[column], rel=1e-6)


def test_the_ideal_weight_gives_the_triangular_exponent():
    steps = []
    extrap.extrapolate(np.diag([1, 0.9]), [1, 1e-8], gamma=lambda s: -(0.9**s.k), tol=0,
                       callback=lambda step: steps.append(step) or len(steps) == 8)  # fmt: skip
    j = np.arange(1, 9)
    assert [step.u[1] for step in steps] == pytest.approx(
        1e-8 * 0.9 ** (j * (j + 1) / 2), rel=1e-9, abs=0
    )


@either_path
def test_states_are_in_the_papers_notation_and_may_be_kept(A):
    states, steps = [], []
    result = extrap.extrapolate(
        A,
        gamma=lambda s: states.append(s) or -0.3,
        callback=lambda step: steps.append(step) or step.iteration == 6,
    )
    assert result.history.gamma.tolist() == [0] + [-0.3] * 5
    for k, s in enumerate(states):
        assert (s.k, s.d) == (k, result.history.residual[:k].tolist())
        assert s.p == result.history.projection[: k + 1].tolist()
        assert s.x == pytest.approx(s.u / np.linalg.norm(s.u))
        assert s.v == pytest.approx(A @ s.x)
        assert k == 0 or np.array_equal(s.u, steps[k - 1].u)


@either_path
def test_a_weight_cannot_disturb_the_run(A):
    def vandal(s):
        for part in (s.x, s.v, s.u):
            part.fill(0)
        s.d.clear()
        return np.float32(0)

    assert np.array_equal(
        extrap.extrapolate(A, gamma=vandal).eigenvector, extrap.power(A).eigenvector
    )


@pytest.mark.parametrize("bad", [np.nan, -np.inf, 1j, None, "1", True, np.ones(2), np.array(1j)])
def test_a_weight_must_be_a_finite_real_number(bad):
    with pytest.raises((TypeError, ValueError), match="gamma returned at k = 3 must be"):
        extrap.extrapolate(problems.wilkinson(), gamma=lambda s: bad if s.k == 3 else 0)


def test_a_number_is_not_a_weight():
    with pytest.raises(TypeError, match="gamma must be a function"):
        extrap.extrapolate(np.eye(2), gamma=-0.5)


def test_a_bad_product_is_not_blamed_on_the_weight():
    with pytest.warns(extrap.ConvergenceWarning, match="nonfinite") as caught:
        extrap.extrapolate(lambda x: x * np.nan, np.ones(3), gamma=lambda s: s.p[-1])
    assert caught[0].filename == __file__
