"""The constants that Lei and Zhou's statements use, against their definitions."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, stats

from boundcheck import ops
from boundcheck.problems.variables import Between, Choice, Signed
from theorems.lei2018 import points, risks
from theorems.lei2018.remarks import GaussianNoise, remark4

NOISY = [
    *risks.least_squares(*risks.GEOMETRIES, noisy=True, centred=True),
    *risks.regularized(*risks.GEOMETRIES, noisy=True, centred=True),
]
NOISELESS = [*risks.least_squares(*risks.GEOMETRIES, noisy=False), *risks.regularized(*risks.GEOMETRIES, noisy=False)]


def instances(family, count=8):
    random = np.random.default_rng(0)
    for i in range(count):
        values = {}
        for name, kind in family.variables.items():
            if isinstance(kind, Choice):
                values[name] = kind.options[i % len(kind.options)]
            elif isinstance(kind, Between):
                values[name] = np.float64(random.uniform(float(kind.low), float(kind.high)))
            else:
                normal = random.standard_normal((2,) * len(kind.axes))
                values[name] = normal if isinstance(kind, Signed) else np.exp(normal)
        yield family.instance(values, exact=False)


def around(problem):
    random = np.random.default_rng(1)
    return problem.optimum + random.standard_normal((300, 2)) * 10 ** random.uniform(-2, 2, (300, 1))


@pytest.mark.parametrize("family", NOISY + NOISELESS, ids=repr)
def test_constants_meet_their_definitions(family):
    for risk in instances(family):
        w, best = around(risk), risk.optimum
        assert risk.grad(best) == pytest.approx(0, abs=1e-9)
        drive, squares = ops.dot(w - best, risk.grad(w)), risk.mirror.norm(w - best) ** 2
        assert np.all(drive >= risk.sigma_F * risk.mirror.divergence(best, w) * (1 - 1e-6))
        assert np.all(drive >= risk.mu * squares * (1 - 1e-6))
        changes = risk.mirror.dual_norm(risk.term_grads(w) - risk.term_grads(best))
        assert np.all(changes.max(axis=1) ** 2 <= risk.L**2 * squares * (1 + 1e-6))
        assert np.all(risk.mirror.dual_norm(risk.term_grads(w)) @ risk.probabilities >= risk.sigma * (1 - 1e-9))
        assert risk.drive == pytest.approx((risk.x0 - best) @ risk.grad(risk.x0))
        assert risk.D_F == pytest.approx(risk.value(risk.x0) - risk.value(best))
        assert (risk.sigma > 0) == (risk.variance > 0) == (family in NOISY)


def test_sigma_is_the_infimum_for_least_squares():
    for risk in instances(NOISY[0]):
        cost, eye = risk.probabilities * np.linalg.norm(risk.rows, axis=1), np.eye(3)
        sides = np.block([[risk.rows, -eye], [-risk.rows, -eye]]), np.concatenate([-risk.offsets, risk.offsets])
        assert risk.sigma == pytest.approx(optimize.linprog([0, 0, *cost], *sides, bounds=(None, None)).fun)


@pytest.mark.parametrize("family", remark4.families, ids=repr)
def test_constrained_risks_meet_the_conditions_of_remark4(family):
    for risk in instances(family, 6):
        w = around(risk)
        for z in range(risk.terms):
            drawn = np.full(len(w), z)
            squares = risk.mirror.dual_norm(risk.sample_grad(w, drawn)) ** 2
            assert np.all(squares <= (risk.A * risk.sample_value(w, drawn) + risk.B) * (1 + 1e-9))
        assert np.all(risk.smooth_value(risk.prox(w, 1)) >= risk.F_star * (1 - 1e-9))


@pytest.mark.parametrize("alpha", [0.05, 0.3, 0.75, 0.999, 1])
def test_lemma12_uses_the_least_constant(alpha):
    v = np.concatenate([np.linspace(-3, 3, 6001), -np.geomspace(1e-4, 1, 4001)])
    ratios = abs(v + 1) ** (1 + alpha) - abs(v) ** (1 + alpha) - (1 + alpha) * np.sign(v) * abs(v) ** alpha
    assert points.Powers(alpha, v, v).L == pytest.approx(ratios.max(), rel=1e-6)
    assert ops.approx(points.Powers(ops.exact(Fraction(alpha)), v, v).L) == pytest.approx(ratios.max(), rel=1e-6)


@pytest.mark.parametrize("shift", [0, 0.5, -3, 11.9, 12.1, 100])
@pytest.mark.parametrize("arithmetic", [ops.approx, ops.exact])
def test_the_mean_norm_under_gaussian_noise(shift, arithmetic):
    values = (arithmetic(np.array(value, dtype=float)) for value in ([[3, 4]], [1], [0, shift / 4], 2))
    expected = 5 * 2 * stats.foldnorm(abs(shift) / 2).mean()
    assert ops.approx(GaussianNoise(*values).mean_norm) == pytest.approx(expected, rel=1e-8)
