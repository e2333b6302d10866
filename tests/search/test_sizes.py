"""Every free size is tried in doublings, on problems with a few kinds of row, and `supported` says how far."""

import csv
import io
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from boundcheck import Family, Method, Problem, Statement, check, constant, ops
from boundcheck.cli.output import summary
from boundcheck.engines.plan import Plan
from boundcheck.engines.statistical import decide_by_sampling
from boundcheck.errors import Inadmissible
from boundcheck.methods.descent import RandomBlockDescent
from boundcheck.problems import convex, noise
from boundcheck.problems.base import Finite
from boundcheck.problems.oracles import blocks
from boundcheck.problems.variables import Integer, Positive, Weights
from boundcheck.report import export, wording
from boundcheck.results.result import Extent, Result
from boundcheck.search import free_sizes
from boundcheck.search.draw import Drawer
from boundcheck.search.kinds import KINDS, KindStratum, kinds_of_rows
from boundcheck.search.rarity import Lever
from boundcheck.search.space import Space
from boundcheck.symbols import Eq, L, O, Rational, d, gap, grad2, m, n


class Round(Problem):
    """h·‖x‖²/2."""

    x0: ops.Array
    h: ops.Scalar

    start = property(lambda self: self.x0)
    optimum = property(lambda self: 0 * self.x0)

    def value(self, x):
        return self.h * ops.sqnorm(x) / 2

    def grad(self, x):
        return self.h * x

    @constant
    def L(self):
        """the curvature"""
        return self.h


class Descent(Method):
    size: float

    def step(self, state, oracle, t):
        return {"x": state["x"] - self.size * oracle.grad(state["x"])}


def few(x0, h) -> Round:
    if len(x0) > 4:
        raise Inadmissible("it has at most 4 coordinates")
    return Round(x0, h)


def repeated(d, x0, h) -> Round:
    return Round(np.repeat(np.atleast_1d(x0), d), h)


VALUES = {"x0": Positive("d", decades=1), "h": Positive(decades=1)}
ROUND = Family("round", Round, VALUES)
COUNTED = Family("counted", repeated, {"d": Integer(1, 4), "x0": Positive(decades=1), "h": Positive(decades=1)})


def paper(claim, step=1 / (2 * L), problems=ROUND, **assumptions):
    """A statement that gets no more than one case at each size."""
    return Statement(method=Descent(step), problems=problems, claim=claim, assumptions=assumptions, role="conjecture")


@pytest.fixture(autouse=True)
def _little_else(policy):
    policy(class_horizons=(), quadratic_horizons=())


@pytest.mark.parametrize("family", [ROUND, COUNTED], ids=lambda family: family.name)
def test_a_claim_that_fails_on_every_instance_from_some_dimension_on_is_refuted(family):
    """A step of d/(20L) multiplies the gap by (1 − d/20)², which falls as d grows, and is above 1 from d = 41 on."""
    result = check(paper(gap(n + 1) <= gap(n), d / (20 * L), family))
    values = result.witness.values
    assert result.verdict == "refuted"
    assert (int(values["d"]) if family is COUNTED else len(values["x0"].split(","))) >= 41
    assert family is COUNTED or len(values["x0"].split(",")) == 41


def test_a_block_step_that_loses_its_factor_m_is_refuted():
    """With the step 1/L, the mean decrease is at most grad2/(mL)."""
    claim = gap(n + 1) <= gap(n) - grad2(n) / (12 * L)
    statement = Statement(method=RandomBlockDescent(1 / L), problems=blocks(convex.smooth_convex), claim=claim)
    assert check(statement, effort="quick").verdict == "refuted"


def test_a_rate_that_fails_from_some_dimension_on_is_not_supported():
    """The gap falls by (1 − 1/(2d))² a step, which is above 0.9 from d = 10 on."""
    statement = paper(gap(n) <= O(Rational(9, 10) ** n), 1 / (2 * d * L))
    assert check(statement, effort="quick").verdict in ("refuted", "inconclusive")
    small = check(statement.but(assumptions={"few": d <= 8}), effort="quick")
    assert (small.verdict, small.extent.dimension) == ("supported", 8)


@pytest.mark.parametrize(
    ("assumptions", "effort", "dimension"),
    [({}, "quick", 16), ({}, "standard", 64), ({"most": d <= 11}, "quick", 11), ({"many": d >= 50}, "quick", 100)],
)
def test_supported_says_how_far_it_looked(assumptions, effort, dimension):
    result = check(paper(gap(n) <= gap(0), short=n <= 20, **assumptions), effort=effort)
    assert (result.verdict, result.scope) == ("supported", "")
    assert result.extent == Extent(horizon=20, dimension=dimension, sizes={"d": dimension})


def test_a_free_size_that_stays_small_is_in_the_scope_and_a_fixed_one_is_not():
    statement = paper(gap(n) <= gap(0), problems=Family("few", few, VALUES), some=d >= 4)
    result = check(statement, effort="quick")
    assert (result.verdict, result.extent.dimension) == ("supported", 4)
    assert result.scope.startswith("d was not taken past 4") and "at most 4 coordinates" in result.scope
    assert check(statement.but(assumptions={"three": Eq(d, 3)}), effort="quick").scope == ""


def test_the_extent_stands_beside_supported_in_every_table():
    result = Result("a", "user", "supported", extent=Extent(4096, 128, 64, sizes={"m": 64, "period": 16}))
    words = "tried up to horizon 4,096, dimension 128, 64 terms, period = 16"
    assert wording.qualifiers(result) == [words] and words in export.to_latex([result])
    assert words in result._repr_html_() and summary(result)["extent"]["terms"] == 64
    (row,) = csv.DictReader(io.StringIO(export.to_csv([result])))
    assert [row[f"largest_{size}"] for size in ("horizon", "dimension", "terms")] == ["4096", "128", "64"]
    assert not wording.qualifiers(replace(result, verdict="proved")) + wording.qualifiers(replace(result, extent=None))


def a_point(problems, name, **assumptions):
    plan = Plan(Statement(method=Descent(1 / L), problems=problems, claim=gap(n) <= gap(0), assumptions=assumptions))
    space, family = Space(plan), next(each for each in plan.families if each.name == name)
    return space, Drawer(space, np.random.default_rng(0)).point(family)


@pytest.mark.parametrize(
    ("assumptions", "largest", "sizes"),
    [
        ({}, 1000, [8, 16, 32, 64, 128, 256, 512, 1000]),
        ({"many": m >= 10}, 64, [20, 40, 64]),
        ({"some": m <= 20}, 64, [8, 16, 20]),
    ],
)
def test_the_doublings_keep_to_the_assumptions(assumptions, largest, sizes):
    space, point = a_point(convex.smooth_sums, "huber_sums", **assumptions)
    assert free_sizes.doublings(space, point, ["m"], largest) == [{"m": size} for size in sizes]


def test_multiplicities_follow_their_positions_and_leave_no_kind_out():
    splits = np.array([[np.log10(35 / 27), -np.inf, np.inf], [np.inf, 0, 0]])
    counts = [np.bincount(column).tolist() for column in kinds_of_rows(62, splits).T]
    assert counts == [[35, 26, 1], [1, 30, 31], [60, 1, 1]]


def test_a_population_of_kinds_stands_for_the_large_points_that_it_gives():
    space, model = a_point(convex.smooth_sums, "rotated_sums")
    stratum = KindStratum(space, model, {"m": 12, "d": 9})
    drawn = stratum.drawn(20, np.random.default_rng(1))
    numbers = stratum.numbers(drawn)
    for i in range(len(drawn)):
        values = stratum.point(drawn[[i]]).values
        assert values["tilts"].shape == (12, 9) and len(np.unique(values["tilts"], axis=0)) <= KINDS
        assert np.concatenate([np.ravel(values[name]) for name in stratum.kinds]) == pytest.approx(numbers[:, i])
    with np.errstate(divide="ignore"):
        assert stratum.numbers(stratum.placed(numbers, drawn.places[stratum.count :])) == pytest.approx(numbers)


class Drawn(Round):
    chances: ops.Array

    randomness = property(lambda self: Finite(self.chances))


@pytest.mark.parametrize(
    ("problems", "name"),
    [
        (noise.bounded_variance(convex.smooth_convex), "huber_skewed"),
        (noise.bounded_variance(convex.smooth_convex), "huber_rare"),
        (Family("drawn", Drawn, VALUES | {"chances": Weights("k")}, sizes={"k": (3, 3)}), "drawn"),
    ],
)
def test_a_draw_can_be_made_as_rare_as_is_asked(problems, name):
    space, point = a_point(problems, name)
    for rarity in (16, 1000):
        chances = space.scope(Lever.of(point).set_to(point, rarity))[1].problem.randomness.probabilities
        assert rarity <= 1 / chances.min() <= 1.02 * rarity


def test_the_largest_entry_of_a_vector_of_enclosures_can_be_picked():
    """A compressor such as top-k compares each |g| with the largest, which is a tie for one of them."""
    g = ops.exact(np.array([[Fraction(1), Fraction(-3), Fraction(2)]])) * ops.sqrt(ops.exact(2))
    kept = ops.if_le(ops.column(ops.largest(ops.absolute(g))), ops.absolute(g), g, 0 * g)
    assert ops.approx(kept)[0] == pytest.approx([0, -3 * 2**0.5, 0])


def test_sampling_refutes_a_bound_that_reads_the_start():
    """Each of 32 coordinates is left as it is with the chance (31/32)ⁿ, and that is 0.36 at n = 32."""
    problems = blocks(convex.strongly_convex)
    case = {"family": "coupled", "theta0": [1] * 32, "links": 0, "n": 32}
    for share, status in ((Rational(1, 4), "violated"), (Rational(1, 2), "holds")):
        plan = Plan(Statement(method=RandomBlockDescent(1 / L), problems=problems, claim=gap(n) <= share * gap(0)))
        assert decide_by_sampling(plan, plan.read_case(case)[1], seed=0, runs=1024).status == status


def test_a_size_that_is_an_exponent_is_not_doubled_past_what_fits_in_memory():
    def on_a_cube(d, x0, h) -> Round:
        return repeated(2**d, x0, h)

    for family, expected in ((Family("cube", on_a_cube, COUNTED.variables), [8]), (COUNTED, [8, 16, 32, 64])):
        space = Space(Plan(paper(gap(n) <= gap(0), problems=family)))
        point = Drawer(space, np.random.default_rng(0)).point(family)
        assert [rung["d"] for rung in free_sizes.doublings(space, point, ["d"], 64)] == expected
