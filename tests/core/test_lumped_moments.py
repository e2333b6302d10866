"""Lumped second moments, against listed paths and plain loops."""

from fractions import Fraction as F

import numpy as np
import pytest

from boundcheck import Family, Method, Statement, ops
from boundcheck.engines import moments, paths
from boundcheck.engines.choose import exact_expectations, lumped_expectations
from boundcheck.engines.decide import decide
from boundcheck.engines.lumped import classes, engine
from boundcheck.engines.plan import Plan
from boundcheck.engines.run import Run
from boundcheck.errors import Unsupported
from boundcheck.methods.sag import SAG, WarmSAG
from boundcheck.methods.two_step import TwoStep
from boundcheck.numeric.real import Real
from boundcheck.problems.quadratic_sum import QuadraticSum
from boundcheck.problems.variables import Signed
from boundcheck.symbols import distance2, n, sqrt, t

SUMS = Family("sums", QuadraticSum, {"h": Signed("m d"), "b": Signed("m d"), "x0": Signed("d")})
BUDGET = 10**5


def plan_of(method, bound=1):
    return Plan(Statement(method=method, problems=SUMS, claim=distance2(n) <= bound, assumptions={"steps": n >= 1}))


def run_of(method, values, exact=True, indices=None):
    plan = plan_of(method)
    wanted = indices and {distance2.measure: indices}
    return Run(plan, plan.scope(plan.read_case(values)[1], exact), wanted)


def row(answer):
    return answer.values[distance2.measure]


def encloses(enclosure, value):
    near = enclosure.log2_width() < enclosure.log2_size() - 100
    return near and not enclosure.surely_below(value) and not Real(value).surely_below(enclosure)


def two_kinds(first, second, steps):
    return {"h": [[1]] * first + [[-1]] * second, "b": [[1]] * first + [[0]] * second, "x0": [1], "n": steps}


class SGD(Method):
    step_size: float

    def step(self, state, oracle, t):
        return {"x": state["x"] - self.step_size * oracle.grad(state["x"])}


class Momentum(Method):
    """Its weight follows a recursion in the state, and every third step is a full one."""

    def init(self, x0, oracle):
        return {"x": x0, "old": (x0, 1)}

    def step(self, state, oracle, t):
        x, (before, weight) = state["x"], state["old"]
        gradient = oracle.full_grad(x) if t % 3 == 2 else oracle.grad(x)
        return {"x": x - gradient / 4 + (x - before) / (weight + 1), "old": (x, ops.sqrt(weight * weight + t))}


class TwoDraws(Method):
    def step(self, state, oracle, t):
        return {"x": state["x"] - oracle.grad(state["x"] - oracle.grad(state["x"]) / 3) / (t + 2)}


class Blocks(Method):
    def step(self, state, oracle, t):
        x = state["x"]
        return {"x": x - oracle.full_grad(x) * ops.take(np.eye(x.shape[-1], dtype=int), oracle.draw()) / 2}


METHODS = [
    SAG(F(1, 5)),
    WarmSAG(F(1, 5), 1 / (t + 2)),
    SGD(1 / sqrt(t + 2)),
    SGD(1 / sqrt(7)),
    TwoStep(F(1, 9), F(1, 4)),
    Momentum(),
    TwoDraws(),
]
CASES = {
    "equal terms": {"h": "1,2;1,2;-1,3", "b": "1,0;1,0;0,2", "x0": "1,2"},
    "axes that swap": {"h": "1,2;2,1;3,3", "b": "1,0;0,1;0,0", "x0": "1,1"},
    "a start that breaks the symmetry": {"h": "1,2;2,1;3,3", "b": "1,0;0,1;0,0", "x0": "1,-1"},
    "signs that flip": {"h": "1,2;1,2;3,3", "b": "1,1;1,-1;0,0", "x0": "1,0"},
    "terms that nearly agree": {"h": "1;1.000000000000000000001;2", "b": "1;1;0", "x0": 1},
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", METHODS, ids=lambda method: type(method).__name__)
def test_rationals_balls_and_floats_agree_with_every_path(method, case, monkeypatch):
    indices = [1, 2] if isinstance(method, TwoDraws) else [1, 2, 5 if isinstance(method, WarmSAG) else 4]
    exact, near = (run_of(method, CASES[case] | {"n": 1}, flag, indices) for flag in (True, False))
    listed, rational = row(paths.expectations(exact, 1000)), row(lumped_expectations(exact, BUDGET))
    monkeypatch.setattr(engine, "_SHORT", 0)
    balls, floats = row(lumped_expectations(exact, BUDGET)), row(lumped_expectations(near, BUDGET))
    for index in indices:
        assert rational[index].q == listed[index].q
        assert encloses(rational[index], listed[index]) and encloses(balls[index], listed[index])
        assert floats[index] == pytest.approx(listed[index].approx(), rel=1e-12)


def sag_by_hand(first, second, step, steps):
    """E x² from the moments of (x, the sum of each kind's stored gradients, 1), and of their sums of squares."""
    counts, h, size = [first, second], [1, -1], first + second
    pulls = [1 - first / size, -first / size]
    second_moments, squares = np.outer([1.0, 0, 0, 1], [1, 0, 0, 1]), [0.0, 0.0]
    for _ in range(steps):
        following = np.zeros((4, 4))
        for kind, count in enumerate(counts):
            fresh, stored = np.array([h[kind], 0, 0, pulls[kind]]), np.eye(4)[1 + kind] / count
            change = stored * count - np.eye(4)[0] * step / size
            move = np.eye(4) - np.outer(np.eye(4)[0], [0, 1, 1, 0]) * step / size + np.outer(change, fresh - stored)
            spread = squares[kind] / count - stored @ second_moments @ stored
            following += count / size * (move @ second_moments @ move.T + spread * np.outer(change, change))
            squares[kind] += (count * fresh @ second_moments @ fresh - squares[kind]) / size
        second_moments = following
    return second_moments[0, 0]


def test_sag_on_62_terms_of_two_kinds_is_decided_both_ways():
    values, truth = two_kinds(35, 27, 600), sag_by_hand(35, 27, 1 / 16, 600)
    near = exact_expectations(run_of(SAG(F(1, 16)), values, exact=False), 512)
    assert row(near)[600] == pytest.approx(truth, rel=1e-9) and near.exact_cost < 500
    for factor, status in ((1.000001, "holds"), (0.999999, "violated")):
        plan = plan_of(SAG(F(1, 16)), F(truth * factor))
        assert decide(plan, plan.read_case(values)[1]).status == status


def test_sgd_on_1000_terms_meets_its_closed_form():
    """E x² follows m ↦ a·m + c, with a = E(1 − γh)² and c = γ²E b², where h and b are uncorrelated."""
    values = {"h": [[1], [1], [2], [2]] * 250, "b": [[1], [-1]] * 500, "x0": [1], "n": 5000}
    a, c = Real((F(999, 1000) ** 2 + F(998, 1000) ** 2) / 2), F(1, 10**6)
    found = row(exact_expectations(run_of(SGD(F(1, 1000)), values), 65_536))[5000]
    assert encloses(found, a**5000 + c * (1 - a**5000) / (1 - a))


def test_block_steps_are_decided_past_the_limit_on_steps_times_dimension():
    d, steps = 50, 40_001
    plan = plan_of(Blocks())
    values = {"h": [["1/1000"] * d] * d, "b": [[0] * d] * d, "x0": [1, -1] * (d // 2), "n": steps}
    found = decide(plan, plan.read_case(values)[1]).error
    assert encloses(found, d * Real(1 - (1 - F(1999, 2000) ** 2) / d) ** steps)


def test_classes_that_a_hash_merges_wrongly_are_refused(monkeypatch):
    build = classes.Products.__init__

    def blind_to_weights(self, triples):
        build(self, triples)
        self._hashes = self.sign

    monkeypatch.setattr(classes.Products, "__init__", blind_to_weights)
    with pytest.raises(Unsupported, match="could not be lumped"):
        lumped_expectations(run_of(SAG(F(1, 5)), CASES["terms that nearly agree"] | {"n": 3}), BUDGET)


class Clipped(SGD):
    def step(self, state, oracle, t):
        return {"x": state["x"] - ops.clip(oracle.grad(state["x"]), -100, 100) * self.step_size}


class Squared(SGD):
    def step(self, state, oracle, t):
        x = state["x"]
        return {"x": x - ops.column((x * x) @ np.ones(1, dtype=int)) * self.step_size - oracle.grad(x)}


class Catching(SGD):
    def step(self, state, oracle, t):
        try:
            rate = [1, 2, 3][t]
        except TypeError:
            rate = 1
        return {"x": state["x"] - oracle.grad(state["x"]) * self.step_size * rate}


class Asking(SGD):
    def step(self, state, oracle, t):
        return {"x": state["x"] - oracle.grad(state["x"]) * self.step_size * (1 + t * isinstance(t, int))}


@pytest.mark.parametrize("kind", [Clipped, Squared, Catching, Asking])
def test_a_step_that_the_stand_ins_would_misread_is_refused(kind):
    with pytest.raises(Unsupported):
        lumped_expectations(run_of(kind(F(1, 10)), two_kinds(2, 1, 3)), BUDGET)


def test_floats_give_no_reading_where_the_moments_cancel():
    """SAG's stored gradients tend to numbers near 1, so their squares cannot show an error of 1e-30."""
    near, exact = (run_of(SAG(F(1, 8)), two_kinds(3, 1, 1), flag, [20, 700]) for flag in (False, True))
    floats, truth = row(lumped_expectations(near, BUDGET)), row(lumped_expectations(exact, BUDGET))
    assert floats[20] == pytest.approx(truth[20].approx()) and np.isnan(floats[700]) and truth[700] < 1e-30
    assert row(exact_expectations(near, 512)) == row(moments.expectations(near, 1e9))
