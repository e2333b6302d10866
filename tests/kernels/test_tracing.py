"""Steps of every shape: what the tracer follows, and what it leaves to NumPy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boundcheck import Finite, Method, Problem, ops
from boundcheck.engines.kernels import routine
from boundcheck.problems.quadratic import NoisyQuadratic

NOISY = NoisyQuadratic(np.array([1.0, 0.5]), np.array([1.0, -2.0]), np.array([1.0, 2.0]))
TABLE = np.arange(12.0).reshape(6, 2) ** 2


class Die(Problem):
    start = np.array([1.0, -2.0])
    randomness = Finite(np.array([0.1, 0.2, 0.3, 0.1, 0.2, 0.1]))


def method(step, **initial):
    class Given(Method):
        def init(self, x0, oracle):
            return {"x": x0} | {name: value(x0) if callable(value) else value for name, value in initial.items()}

        def step(self, state, oracle, t):
            return state | step(state, oracle, t)

    return Given()


@pytest.fixture(params=["interpreted", "compiled"])
def either_way(request, monkeypatch):
    if request.param == "compiled":
        monkeypatch.setattr(routine, "_NATIVE_WORK", 0)


def descend(state, oracle, size=0.1):
    return {"x": state["x"] - size * oracle.grad(state["x"])}


@pytest.mark.parametrize(
    "condition",
    [
        lambda t: t < 17,
        lambda t: t == 17,
        lambda t: t != 300,
        lambda t: 5 <= t <= 400,
        lambda t: t > 17.5,
        lambda t: t % 100 == 0,
        lambda t: t // 150 == 1,
        lambda t: t & (t - 1),
        lambda t: not t,
    ],
)
def test_branches_on_the_counter(same_draws, either_way, condition):
    branching = method(lambda s, oracle, t: descend(s, oracle, 0.1 if condition(t) else 0.5))
    assert len(same_draws(branching, NOISY, steps=600, rtol=0).steps) <= 3


def test_epochs_kept_in_shared_numbers(same_draws, either_way):
    def step(s, oracle, t):
        if t + 1 == 2 ** s["epoch"]:
            return {"epoch": s["epoch"] + 1, "anchor": s["x"], "a": s["b"], "b": s["a"]}
        return descend(s, oracle, 0.5 / s["epoch"]) | {"a": s["a"] + 0.25}

    same_draws(method(step, epoch=1, anchor=np.zeros_like, a=0.0, b=1.5), NOISY, steps=700, rtol=0)


def test_a_state_that_changes_its_layout(same_draws):
    def step(s, oracle, t):
        if t == 10:
            return {"best": ops.sqnorm(s["x"]), "phase": "late", "extra": s["x"]}
        return descend(s, oracle) | ({"best": ops.minimum(s["best"], ops.sqnorm(s["x"]))} if t > 10 else {})

    assert same_draws(method(step, best=0, phase="early"), NOISY, in_numpy=1).plain_steps == 1


def test_tables_of_each_run_and_computed_indices(same_draws):
    def step(s, oracle, t):
        z, w = oracle.draw(), oracle.draw()
        row = ops.take(TABLE, z // 2) + ops.take(TABLE, ops.take(np.array([5, 0, 1, 1, 2, 3]), w))
        return {"x": s["x"] / 2 + ops.pick(s["seen"], w), "seen": ops.put(s["seen"], z, row - s["x"]), "z": z}

    initial = {"seen": lambda x0: np.zeros((len(x0), 6, 2)), "z": lambda x0: np.zeros(len(x0), dtype=int)}
    same_draws(method(step, **initial), Die(), rtol=0)


def test_a_system_that_needs_pivoting(same_draws):
    matrix = np.array([[0.0, 2], [3, 1]])
    same_draws(method(lambda s, _, t: {"x": ops.solve(matrix + t * np.eye(2) / 7, s["x"][0])[None]}), NOISY, 9, runs=1)


def test_ties_stay_ties(same_draws):
    def step(s, oracle, t):
        x = descend(s, oracle)["x"]
        return {"x": x, "kept": x * 0.3, "ties": s["ties"] + ops.if_le(abs(s["kept"] - s["x"] * 0.3), 0, 1, 0)}

    same_draws(method(step, kept=lambda x0: x0 * 0.3, ties=np.zeros_like), NOISY, rtol=0)


def test_overflow_and_nan_spread_as_in_numpy(same_draws):
    def step(s, oracle, t):
        x = descend(s, oracle, 1e30)["x"]
        return {"x": x, "y": ops.maximum(0 * x, 1) + ops.minimum(1, x), "z": ops.if_le(x, 0, 1, 2)}

    same_draws(method(step, y=np.zeros_like, z=np.zeros_like), NOISY, steps=22, rtol=0)


@pytest.mark.parametrize(
    "step",
    [
        lambda s, oracle, t: {"x": np.tanh(descend(s, oracle)["x"])},
        lambda s, oracle, t: {"x": descend(s, oracle)["x"] * (s["x"] > 0).astype(float)},
        lambda s, oracle, t: descend(s, oracle, 1 / math.sqrt(t + 1)),
        lambda s, oracle, t: descend(s, oracle, [0.1, 0.2, 0.3][t % 3]),
    ],
)
def test_what_cannot_be_traced_is_left_to_numpy(same_draws, step):
    assert same_draws(method(step), NOISY, in_numpy=40).fused_steps == 0


def test_a_step_that_keeps_changing_its_branch_leaves_the_kernel(same_draws):
    alternating = method(lambda s, oracle, t: descend(s, oracle, 0.1 if t % 2 else 0.5))
    assert 0 < same_draws(alternating, NOISY, steps=200, in_numpy=200).fused_steps < 50


OPERATIONS = [
    lambda a, b, c: a + b,
    lambda a, b, c: a - b * c,
    lambda a, b, c: a * b + c,
    lambda a, b, c: a - a * b * c + c * (a * b * 0.7),
    lambda a, b, c: a / (1 + ops.absolute(b)),
    lambda a, b, c: ops.maximum(a, -b),
    lambda a, b, c: ops.if_le(a, b, c, a),
    lambda a, b, c: 1 * a + 0,
]
PLACES = st.integers(0, 30)


@settings(derandomize=True, deadline=None, max_examples=120, database=None)
@given(
    st.lists(st.tuples(st.sampled_from(OPERATIONS), PLACES, PLACES, PLACES), max_size=14),
    st.lists(PLACES, min_size=4, max_size=4),
)
def test_any_straight_line_step_gives_the_same_bits(same_draws, lines, outputs):
    """Swaps, copies, dead code and shared results all put the reuse of registers to the test."""

    def step(s, oracle, t):
        values = [s["x"], s["a"], s["b"], s["c"], oracle.draw(), t / 7, 0.3]
        for operation, *places in lines:
            values.append(operation(*(values[-1 - place % len(values)] for place in places)))
        chosen = (values[place % len(values)] for place in outputs)
        return {
            name: value if np.ndim(value) else 0 * s["x"] + value for name, value in zip("xabc", chosen, strict=True)
        }

    same_draws(method(step, a=lambda x: x / 3, b=lambda x: x + 1, c=lambda x: -x), NOISY, steps=6, rtol=0)
