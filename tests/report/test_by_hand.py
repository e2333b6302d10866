"""Counterexamples in a form to check by hand. Each script runs in a Python that cannot import boundcheck."""

import math
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import boundcheck
from boundcheck import Family, Method, Problem, Statement, constant, ops
from boundcheck.engines.plan import Plan
from boundcheck.errors import Unsupported
from boundcheck.loading import catalogue
from boundcheck.methods.gradient import GradientDescent
from boundcheck.methods.momentum import FastGradient, OptimizedGradient
from boundcheck.problems.base import Gaussian
from boundcheck.problems.convex import constrained, lipschitz_convex, smooth_convex, strongly_convex
from boundcheck.problems.quadratic import quadratics
from boundcheck.problems.variables import Positive, Signed
from boundcheck.runner import explanation
from boundcheck.runner.standalone import function, worst_case
from boundcheck.runner.standalone.script import script
from boundcheck.symbols import L, R, Sum, gap, n, sqrt, symbol, t

i = symbol("i", integer=True)


class Valley(Problem):
    """A smooth absolute value."""

    width: ops.Scalar
    x0: ops.Array

    start = property(lambda self: self.x0)
    optimum = property(lambda self: 0 * self.x0)

    def value(self, x):
        return ops.total(ops.sqrt(x * x + self.width**2))

    def grad(self, x):
        return x / ops.sqrt(x * x + self.width**2)

    @constant
    def L(self):
        """the curvature at 0"""
        return 1 / self.width

    @constant
    def R(self):
        return ops.norm(self.x0)


class Restarted(Method):
    """A heavy ball whose velocity starts as the number 0, and is dropped at every third step."""

    gamma: ops.Scalar

    def init(self, x0, oracle):
        return {"x": x0, "lambda": 0}

    def step(self, state, oracle, t):
        velocity = (0 if t % 3 == 2 else state["lambda"] / 2) - self.gamma * oracle.grad(state["x"])
        return {"lambda": velocity, "x": state["x"] + velocity}


class Optimistic(Method):
    """Its state nests, and its step size is a float."""

    def init(self, x0, oracle):
        return {"x": x0, "past": (0 * x0, {"count": 0})}

    def step(self, state, oracle, t):
        gradient, (last, rest) = oracle.grad(state["x"]), state["past"]
        x = state["x"] - (2 * gradient - last) / (4 * math.sqrt(t + 1))
        return {"x": x, "past": (gradient, {"count": rest["count"] + 1})}


valleys = Family(
    "valleys", Valley, {"width": Positive(about="how round it is"), "x0": Signed("d")}, sizes={"d": (1, 2)}
)
_rate = Statement(method=GradientDescent(1 / L), problems=quadratics, claim=gap(n) <= L * R**2 / (400 * n + 2))
PLANE = {"h": "1,1/10", "theta0": "3,4"}


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs a script with the standard library and mpmath alone."""
    folder = tmp_path_factory.mktemp("alone")
    shutil.copytree(Path(mpmath.__file__).parent, folder / "mpmath", ignore=shutil.ignore_patterns("tests"))

    def run(text):
        (folder / "script.py").write_text(text, encoding="utf-8")
        done = subprocess.run([sys.executable, "-E", "-S", "script.py"], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr + text
        return dict(line.rsplit(" ", 1) for line in done.stdout.splitlines())

    return run


def script_of(statement, values):
    plan = Plan(statement)
    return script(plan, plan.read_case(values)[1], "a title\nraise SystemExit", {"n": "steps\nraise SystemExit"})


def assert_reproduces(printed, statement, values):
    expected = boundcheck.evaluate(statement, values)
    assert printed.pop("the claim") == "fails"
    assert bool(printed) == (expected.error is not None)
    for side, value in printed.items():
        assert float(value) == pytest.approx(float(getattr(expected, side)), rel=1e-12, abs=1e-40)


@pytest.mark.parametrize(
    "statement",
    [e.statement for e in catalogue.everything() if e.statement.counterexamples and not e.statement.needs],
    ids=lambda statement: statement.name,
)
def test_a_shipped_counterexample_has_a_script_unless_it_is_a_long_or_random_run(python, statement):
    plan, values = Plan(statement), statement.counterexamples[0]
    try:
        text = script_of(statement, values)
    except Unsupported:
        case = plan.read_case(values)[1]
        randomness = plan.scope(case, exact=False).problem.randomness
        assert isinstance(randomness, Gaussian) or len(randomness.probabilities) > 1
    else:
        assert_reproduces(python(text), statement, values)


@pytest.mark.parametrize(
    ("changes", "values", "library"),
    [
        ({}, {**PLANE, "n": 7}, "fractions"),
        ({"method": GradientDescent(1 / (1000 * L))}, {**PLANE, "n": 900}, "mpmath"),
        ({"method": GradientDescent(1 / (L * sqrt(t + 2)))}, {**PLANE, "n": 5}, "mpmath"),
        ({"method": OptimizedGradient(1 / L, n)}, {**PLANE, "n": 3}, "mpmath"),
        ({"method": Restarted(1 / L)}, {**PLANE, "n": 7}, "fractions"),
        ({"method": Restarted(1 / L), "problems": valleys}, {"width": "1/2", "x0": "9,-20", "n": 7}, "mpmath"),
        ({"method": Optimistic()}, {**PLANE, "n": 4}, "mpmath"),
        ({"method": FastGradient(1 / (1000 * L))}, {**PLANE, "n": 100}, "fractions"),
        ({"claim": Sum(gap(i), (i, 1, n)) <= L / 100}, {**PLANE, "n": 4}, "fractions"),
        (
            {"problems": smooth_convex},
            {"family": "worst_cases", "L": 1, "reach": 1, "f_slopes": "1/5,0;1/4,1/9", "f_drops": "0,1/50", "n": 2},
            "fractions",
        ),
    ],
    ids=[
        "plain",
        "long",
        "schedule",
        "last step",
        "own method",
        "own problem",
        "nested",
        "momentum",
        "sum",
        "worst case",
    ],
)
def test_a_script_computes_what_boundcheck_does(python, changes, values, library):
    text = script_of(_rate.but(**changes), values)
    assert f"from {library} import" in text and len(text.splitlines()) < 150
    assert_reproduces(python(text), _rate.but(**changes), values)


def test_a_script_runs_the_method_and_holds_no_answer(python):
    text = script_of(_rate, {**PLANE, "n": 7})
    for steps, verdict in ((9, "fails"), (60, "holds")):
        printed = python(text.replace("n = F(7)", f"n = F({steps})"))
        assert float(printed["error"]) == pytest.approx(0.8 * 0.9 ** (2 * steps), rel=1e-12)
        assert printed["the claim"] == verdict


def test_a_users_counterexample_comes_with_its_function_iterates_and_meanings(python):
    statement = _rate.but(problems=valleys, counterexamples=[{"width": 3, "x0": "4", "n": 1}])
    result = boundcheck.check(statement, effort="quick")
    hand = result.by_hand
    assert [formula.text for formula in hand.function] == ["f(x) = sqrt(x**2 + 9)"]
    assert [row[:2] for row in hand.iterates.rows] == [["0", "4"], ["1", "8/5"]]  # 4 − 3·4/5
    assert hand.iterates.rows[1][2] == "2/5" and hand.constants == {"L": "1/3", "R": "4"}
    assert result.witness.meanings["width"] == "how round it is" and result.witness.meanings["L"]
    curve = hand.plot.lines[0]
    assert curve.y == pytest.approx(np.hypot(curve.x, 3))
    assert python(hand.script)["error"] == "0.4"


def test_level_curves_lie_on_their_levels():
    plan = Plan(_rate)
    problem = plan.scope(plan.read_case({"h": "1,1/4", "theta0": "3,4", "n": 1})[1], exact=False).problem
    curves = [line for line in function.plot(problem, np.array([[3.0, 4.0]])).lines if line.label.startswith("level")]
    assert len(curves) == 4
    for line in curves:
        values = [x**2 / 2 + y**2 / 8 for x, y in zip(line.x, line.y, strict=True) if y is not None]
        assert values == pytest.approx([float(line.label[6:])] * len(values), rel=0.01, abs=0.01)


def test_the_formula_of_a_piecewise_function_holds_on_every_piece():
    plan = Plan(_rate.but(problems=smooth_convex))
    case = plan.read_case({"family": "huber", "curvature": 2, "theta0": 1, "knee": "1/3", "back": "1/2", "n": 1})[1]
    problem = plan.scope(case, exact=True).problem
    (formula,) = function.formulas(problem)
    for x in (Fraction(-3), Fraction(1, 5), Fraction(2)):
        value = sympy.sympify(formula.text.removeprefix("f(x) = ")).subs("x", x)
        assert str(value) == str(problem.value(ops.exact(np.array([x]))))


def _worst_case(families, **values):
    plan = Plan(_rate.but(problems=families, method=GradientDescent(1), claim=gap(n) <= 1))
    return plan.scope(plan.read_case({"family": "worst_cases", "reach": 1, "n": 1, **values})[1], exact=True).problem


def test_the_formula_of_a_worst_case_is_its_moreau_envelope():
    line, plane, space = (_worst_case(smooth_convex, L=4, f_drops="1/3", f_slopes=s) for s in ("2", "2,1", "2,0,1"))
    assert [formula.text for formula in function.formulas(line)] == [
        "f(x) = 0 for x <= 1/6",
        "f(x) = 2*x**2 - 2*x/3 + 1/18 for 1/6 <= x <= 2/3",
        "f(x) = 2*x - 5/6 for 2/3 <= x",
    ]
    assert "Max(0, 2*y_1 + y_2 - 1/3)" in function.formulas(plane)[0].text
    assert "2*‖u - y‖²" in function.formulas(space)[0].text


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(0, 4)), min_size=1, max_size=4), st.booleans())
def test_on_each_interval_of_a_worst_case_its_formula_is_the_problems_value(pieces, smooth):
    values = {"f_slopes": [[slope] for slope, _ in pieces], "f_drops": [drop for _, drop in pieces], "optimum": 2}
    problem = (
        _worst_case(strongly_convex, L=3, mu=1, **values) if smooth else _worst_case(lipschitz_convex, M=3, **values)
    )
    found = list(worst_case.intervals(problem.summands[0], problem.optimum[0]))
    assert all(low < high for low, high, _ in found)
    for x in (Fraction(numerator, 3) for numerator in range(-15, 27, 2)):
        value = next(value for low, high, value in found if low <= x <= high)
        assert str(value.subs(dict.fromkeys(value.free_symbols, x))) == str(problem.value(ops.exact(np.array([x]))))


def test_a_constrained_worst_case_names_its_set():
    problem = _worst_case(constrained, L=1, f_slopes=1, f_drops=0, corners=2, optimum=1)
    assert function.formulas(problem)[-1].text == "g confines x to the convex hull of 1, 3"


def test_a_failure_of_the_explanation_leaves_the_verdict(monkeypatch):
    monkeypatch.setattr(explanation, "script", lambda *_: 1 / 0)
    result = boundcheck.check(_rate, effort="quick")
    assert result.verdict == "refuted" and result.by_hand.function and result.by_hand.no_script
