"""A method need not be defined past the horizon that it is given, or that the assumptions allow."""

import pytest

from boundcheck import Method, Statement
from boundcheck.engines.audit.method import audit_method
from boundcheck.engines.plan import Plan
from boundcheck.engines.run import Run
from boundcheck.errors import BadStatement
from boundcheck.problems.convex import smooth_convex
from boundcheck.problems.quadratic import quadratics
from boundcheck.symbols import Eq, L, N, R, gap, log, measure, n


class PastTheEnd(Exception):
    """No engine expects this one."""


class Descent(Method):
    """Gradient descent that exists for `last` steps, if those are at least `fewest`."""

    rate: float
    last: int
    fewest: int = 0

    def init(self, x0, oracle):
        if self.last < self.fewest:
            raise PastTheEnd
        return {"x": x0}

    def step(self, state, oracle, t):
        if t not in range(self.last):
            raise PastTheEnd
        return {"x": state["x"] - self.rate * oracle.grad(state["x"])}


class Averaged(Descent):
    def init(self, x0, oracle):
        return super().init(x0, oracle) | {"mean": 0 * oracle.gap(x0)}

    def step(self, state, oracle, t):
        return super().step(state, oracle, t) | {"mean": state["mean"] + oracle.gap(state["x"]) / self.last}


TIGHT = gap(n) <= L * R**2 / (4 * n + 2)


def theorem(method, problems, assumption, claim=TIGHT):
    return Statement(method=method, problems=problems, assumptions={"steps": assumption}, claim=claim)


mean = measure("mean", lambda problem, state: state["mean"])
THEOREMS = {
    "no step": theorem(Descent(1 / L, n), quadratics, Eq(n, 0)),
    "one step": theorem(Descent(1 / L, n), quadratics, n <= 1),
    "table": theorem(Descent(1 / L, 3), smooth_convex, n <= 3),
    "another symbol": theorem(Descent(1 / L, N), quadratics, (n <= N) & (N <= 4)),
    "no short run": theorem(Averaged(1 / L, n, 3), quadratics, (n >= 3) & (n <= 5), mean(n) <= L * R**2 * log(n) / n),
}


@pytest.mark.parametrize("name", THEOREMS)
def test_the_verdicts_are_those_of_gradient_descent(judge, name):
    statement = THEOREMS[name]
    outcome = judge(statement)
    assert outcome.holds, outcome.reason
    outcome = judge(statement.but(claim=statement.claim.lhs <= statement.claim.rhs / 10))
    assert outcome.verdict == "refuted", outcome.reason


class Mixing(Method):
    def step(self, state, oracle, t):
        return {"x": state["x"] - oracle.grad(state["x"]).mean(axis=0)}


def test_a_case_of_no_steps_is_audited_on_a_longer_run():
    plan = Plan(theorem(Mixing(), quadratics, n <= 1))
    scope = plan.scope(plan.read_case({"h": 1, "n": 0})[1], exact=False)
    with pytest.raises(BadStatement, match="mixes the runs"):
        audit_method(Run(plan, scope))
    assert scope["n"] == 0
