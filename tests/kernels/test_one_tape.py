"""Steps that depend on their data, on both back ends of the tape, against the same steps in NumPy."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import boundcheck
from boundcheck import Family, Gaussian, Method, Problem, Statement, ops
from boundcheck.api import _free_run
from boundcheck.engines import sampling
from boundcheck.engines.kernels import support
from boundcheck.engines.population import machine
from boundcheck.engines.tape.graph import Tape
from boundcheck.engines.tape.numbers import Number, array_of, node_of, nodes_of, slots
from boundcheck.engines.tape.operations import OPERATIONS, uniform
from boundcheck.methods.base import Oracle
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.variables import Signed
from boundcheck.runner.certificate import Rejected, verify_refutation
from boundcheck.symbols import distance2, gap, n

PLACES = st.integers(0, 20)
RANDOM = np.random.default_rng(0)
PROBLEM = FiniteSum(RANDOM.standard_normal((6, 5)), RANDOM.standard_normal(6), np.ones(5))


def top_two(g):
    return np.where(abs(g) >= np.sort(abs(g))[:, -2:-1], g, 0)


def top_one(g):
    kept = np.zeros(g.shape)
    kept[np.arange(len(g)), np.argmax(abs(g), axis=1)] = 1
    return g * kept


def clipped(g):
    return g / np.maximum(1, np.linalg.norm(g, axis=-1, keepdims=True))


def scaled_sign(g):
    return np.sign(g) * np.linalg.norm(g, 1, axis=1)[:, None] / (5 + np.linalg.norm(g, np.inf, axis=1)[:, None])


def clipped_by_a_branch(g):
    """Python's own `if` takes one run at a time."""
    if (size := ops.norm(g)[0]) > 1:
        return g / size
    return g


def turned(g):
    return np.sin(g) + np.cos(g) * np.arctan2(g, 2)


COMPRESSORS = [top_two, top_one, clipped, clipped_by_a_branch, turned, scaled_sign, lambda g: np.clip(g, -0.3, 0.5)]


def run_by_run(compress):
    return lambda g: np.concatenate([compress(row[None]) for row in g])


def compressed(compress):
    class Compressed(Method):
        def step(self, state, oracle, t):
            return {"x": state["x"] - 0.1 * compress(oracle.grad(state["x"]))}

    return Compressed()


@pytest.fixture(params=["compiled", "in NumPy"])
def either_loop(request, monkeypatch):
    if request.param == "in NumPy":
        monkeypatch.setattr(machine, "_executor", lambda: machine._in_numpy)


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_the_sampler_compiles_it(same_draws, compress):
    same_draws(compressed(compress), PROBLEM, steps=20, runs=9, reference=compressed(run_by_run(compress)))


def test_another_compressor_is_told_apart(same_draws):
    with pytest.raises(AssertionError, match="Not equal"):
        same_draws(compressed(top_two), PROBLEM, reference=compressed(top_one))


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_a_population_runs_it(either_loop, compress):
    """Each case has its own curvatures, and takes a few steps from its own start."""
    curvatures, x = np.random.default_rng(1).uniform(0.1, 2, (2, 30, 5))
    tape = Tape()
    h, start = (array_of(tape, [tape.input(1) for _ in range(5)], (1, 5)) for _ in range(2))
    state = slots(tape, (1, 5))
    following = tape.both_ways(lambda: nodes_of(tape, state - 0.1 * compress(h * state)))
    moves = list(zip(nodes_of(tape, state), nodes_of(tape, start), following, strict=True))
    found = machine.Program(tape, nodes_of(tape, state), moves)(np.hstack([curvatures, x]).T, [12])[:, 0].T
    for _ in range(12):
        x = x - 0.1 * run_by_run(compress)(curvatures * x)
    np.testing.assert_allclose(found, x, rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize("rows", [2, 4, 5, 64])
@pytest.mark.parametrize("shared", [False, True])
def test_a_population_reads_each_row_of_a_table(either_loop, rows, shared):
    """The index counts up from −rows, as Python's may. A long table costs a step no more than a short one."""
    tables = np.random.default_rng(rows).standard_normal((7, rows, 3))
    tables = tables[[0] * 7] if shared else tables
    tape = Tape()
    own = array_of(tape, [tape.input(0) for _ in range(3 * rows)], (rows, 3))
    z = slots(tape, (1,))
    row = ops.take(tables[0] if shared else own, z)
    counting = node_of(tape, z), tape.constant(-rows), node_of(tape, z + 1)
    program = machine.Program(tape, nodes_of(tape, row), [counting])
    found = program(tables.reshape(7, -1).T, range(2 * rows))
    assert np.array_equal(found.T, np.concatenate([tables, tables], axis=1))
    assert len(program._code) - program._ends[0] < 20


def test_a_population_takes_many_terms_in_turn():
    class Cyclic(Method):
        def step(self, state, oracle, t):
            g = oracle.grad(state["x"], t % 40)
            return {"x": state["x"] - 0.1 * (g + ops.pick(state["g"], t % 40)), "g": ops.put(state["g"], t % 40, g)}

    random, tape = np.random.default_rng(3), Tape()
    oracle = Oracle(FiniteSum(random.standard_normal((40, 2)), random.standard_normal(40), np.ones(2)))
    state, t = {"x": np.ones((1, 2)), "g": np.zeros((1, 40, 2))}, slots(tape, ())
    own = {name: slots(tape, value.shape) for name, value in state.items()}
    stages = [own | {"t": t}, state | {"t": 0}, Cyclic().step(own, oracle, t) | {"t": t + 1}]
    moves = zip(*([node for value in each.values() for node in nodes_of(tape, value)] for each in stages), strict=True)
    found = machine.Program(tape, nodes_of(tape, own["x"]), list(moves))(np.zeros((0, 1)), [90])
    for index in range(90):
        state = Cyclic().step(state, oracle, index)
    np.testing.assert_allclose(found.ravel(), state["x"][0], rtol=1e-12)


@pytest.mark.parametrize("size", [1, 2, 3, 7, 12, 33])
def test_the_sorting_network_sorts(size):
    values, tape = np.random.default_rng(size).integers(-9, 9, (size, 200)).astype(float), Tape()
    ordered = np.sort(array_of(tape, [tape.input(0) for _ in range(size)], (size,)))
    assert np.array_equal(machine.Program(tape, nodes_of(tape, ordered))(values)[:, 0], np.sort(values, axis=0))


def test_a_population_has_the_bits_of_whole_numbers(either_loop):
    tape, t = Tape(), np.arange(2, 40)
    k = Number(tape, tape.input(2))
    program = machine.Program(tape, [each.node for each in (k & (k - 1), k | 5, ~k)])
    assert np.array_equal(program(t[None])[:, 0], [t & (t - 1), t | 5, ~t])


OPERANDS = np.array([0, -0.0, 1, -1, 2, 7, 0.3, -2.5, 1e-310, 1e300, np.inf, -np.inf, np.nan])


@pytest.mark.parametrize("name", sorted(OPERATIONS.keys() - {"bitwise_and", "uniform"}))
def test_each_operation_of_a_population_is_that_of_numpy(name):
    count = {"select": 3, "copy": 1}.get(name) or getattr(OPERATIONS[name], "nin", 2)
    operands, tape = np.array([each.ravel() for each in np.meshgrid(*[OPERANDS] * count)]), Tape()
    program = machine.Program(tape, [tape.apply(name, *[tape.input(1) for _ in range(count)])])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(program(operands)[0, 0], OPERATIONS[name](*operands), rtol=1e-15)


def test_each_case_of_a_population_meets_each_stream(either_loop):
    tape, counts, streams = Tape(), np.arange(1.0, 51), np.array([0, 3, 4, 2**31 - 1])
    count, stream = tape.input(1), tape.input(0)
    found = machine.Program(tape, [tape.apply("uniform", stream, count)])(counts[None], streams=streams)
    assert np.array_equal(found.reshape(4, 50), uniform(streams[:, None], counts))


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.lists(st.tuples(PLACES, PLACES), max_size=8), st.lists(PLACES, min_size=4, max_size=4), PLACES)
def test_a_population_keeps_a_state_whose_numbers_change_places(lines, outputs, read):
    """Swaps, shared results and numbers that nothing reads all put the reuse of registers to the test."""

    def step(state):
        values = [*state, 0.5]
        for a, b in lines:
            values.append(values[a % len(values)] * 0.75 - values[b % len(values)])
        return [values[place % len(values)] for place in outputs]

    tape, state = Tape(), list(np.random.default_rng(2).standard_normal((4, 3)))
    first, own = [tape.input(0) for _ in state], slots(tape, (4,))
    moves = list(zip(nodes_of(tape, own), first, [node_of(tape, each) for each in step(own)], strict=True))
    found = machine.Program(tape, [node_of(tape, own[read % 4] + 1)], moves)(np.array(state), [0, 3, 20])[0]
    for steps, row in zip([0, 3, 17], found, strict=True):
        for _ in range(steps):
            state = step(state)
        assert np.all(row == state[read % 4] + 1)


def test_a_branch_that_draws_more_often_is_left_to_numpy(same_draws):
    class Retrying(Method):
        def step(self, state, oracle, t):
            g = oracle.grad(state["x"])
            return {"x": state["x"] - 0.1 * (oracle.grad(state["x"]) if ops.norm(g)[0] > 1 else g)}

    assert same_draws(Retrying(), PROBLEM, runs=1, in_numpy=40).fused_steps == 0


def test_a_fault_on_one_branch_reaches_the_caller():
    with pytest.raises(KeyError, match="missing"):
        boundcheck.simulate(compressed(lambda g: {}["missing"] if ops.norm(g)[0] < 2 else g), PROBLEM, [gap], [50])


def test_flags_and_counters_keep_their_types(same_draws):
    class Counting(Method):
        def init(self, x0, oracle):
            return {"x": x0, "late": False, "last": 0.5, "mass": 0.0}

        def step(self, state, oracle, t):
            x = state["x"] - (0.01 if state["late"] else 0.1) * oracle.grad(state["x"])
            return {"x": x, "late": t >= 10, "last": t // 2, "mass": state["mass"] + 1}

    (step, *_) = same_draws(Counting(), PROBLEM, in_numpy=1).steps
    assert step.whole == {"last"}


def test_a_step_that_is_not_traced_has_the_draws_of_numpy():
    run = _free_run(compressed(top_two), PROBLEM, [gap], [40])
    traced, plain = (sampling.samples(run, 16, 0, kernels)[gap.measure][40] for kernels in (True, False))
    with support.untraced():
        assert np.array_equal(sampling.samples(run, 16, 0)[gap.measure][40], plain)
    assert not np.any(traced == plain)


class Shaken(Problem):
    """x²/2, with a standard normal number added to its gradient."""

    x0: ops.Array
    randomness = Gaussian(1)
    start = property(lambda self: self.x0)
    optimum = property(lambda self: 0 * self.x0)

    def sample_grad(self, x, z):
        return x + z


def test_a_certificate_from_before_its_step_was_traced_replays_on_its_own_draws():
    """The release that had no tape for `np.sign` recorded this error for these runs."""
    family = Family("shaken", Shaken, {"x0": Signed("1", decades=1)})
    statement = Statement(method=compressed(np.sign), problems=family, claim=distance2(n) <= Fraction(1, 1024))
    document = {"kind": "counterexample", "evidence": "statistical", "case": {"x0": "1", "n": "30"}, "seed": 1}
    document |= {"runs": 512, "false_alarm": 1e-9, "bound": "1/1024"}
    assert "512 runs" in verify_refutation(statement, document | {"error_at_least": "0.0401128"})
    with pytest.raises(Rejected, match="its draws give"):
        verify_refutation(statement, document | {"error_at_least": "0.5"})
