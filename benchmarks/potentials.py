"""Proofs for every horizon: the best linear rate beside AutoLyap's, and the time of a textbook proof."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from boundcheck import Method, Oracle, State, Statement, best_rate, prove
from boundcheck.engines.plan import Plan
from boundcheck.methods.gradient import GradientDescent, ProximalPoint
from boundcheck.ops import Array, Scalar
from boundcheck.problems.convex import strongly_convex
from boundcheck.proofs.potential.budget import Budget
from boundcheck.proofs.potential.ranges import Ranges
from boundcheck.proofs.potential.rate import rates
from boundcheck.symbols import R, distance2, n

MU = Fraction(1, 25)  # with L = 1, so that √(μ/L) is rational
_TOLERANCE = 2.5e-4  # of both bisections
_TEXTBOOK = ("gradient_descent", "proximal_point", "subgradient", "proximal_gradient", "bregman_gradient")


class Momentum(Method):
    """x ← x + momentum·(x − previous) − step_size·∇f(x + reach·(x − previous))"""

    step_size: Scalar
    momentum: Scalar
    reach: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "previous": x0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        x, move = state["x"], state["x"] - state["previous"]
        return {"x": x + self.momentum * move - self.step_size * oracle.grad(x + self.reach * move), "previous": x}


def _pairs() -> dict[str, tuple[Method, Any]]:
    from autolyap import algorithms

    root, half = Fraction(1, 5), Fraction(1, 2)
    nesterov, rho = (1 - root) / (1 + root), 1 - root
    triple = Momentum(1 + rho, rho**2 / (2 - rho), rho**2 / ((1 + rho) * (2 - rho)))
    return {
        "gradient descent": (GradientDescent(Fraction(3, 2)), algorithms.GradientMethod(1.5)),
        "proximal point": (ProximalPoint(2), algorithms.ProximalPoint(2.0)),
        "heavy ball": (Momentum(1, half, 0), algorithms.HeavyBallMethod(1.0, 0.5)),
        "Nesterov": (Momentum(1, nesterov, nesterov), algorithms.NesterovConstant(float(MU), 1.0)),
        "triple momentum": (triple, algorithms.TripleMomentum(float(MU), 1.0)),
    }


def _in_floats(method: Method) -> float:
    """Tracing the method, and the bisection: all that AutoLyap does."""
    plan = Plan(Statement(method=method, problems=strongly_convex, claim=distance2(n) <= R**2))
    return float(next(rates(Ranges(plan, plan.classes[0], {"L": 1, "mu": MU}), Budget(math.inf)))[0])


def _certified(method: Method) -> float:
    """With the exact certificate, made and verified."""
    rate = best_rate(Statement(method=method, problems=strongly_convex), L=1, mu=MU).rate
    if rate is None:
        raise RuntimeError(f"no rate was certified for {method}")
    return rate


def _autolyap(algorithm: Any, **tolerance: float) -> float:
    from autolyap import IterationIndependent, SolverOptions
    from autolyap.problemclass import InclusionProblem, SmoothStronglyConvex

    problem = InclusionProblem([SmoothStronglyConvex(float(MU), 1.0)])
    linear = IterationIndependent.LinearConvergence
    P, p, T, t = linear.get_parameters_distance_to_solution(algorithm)
    options = SolverOptions(backend="cvxpy", cvxpy_solver="CLARABEL")
    with warnings.catch_warnings(action="ignore"):
        found = linear.bisection_search_rho(
            problem, algorithm, P, T, p=p, t=t, S_equals_T=True, s_equals_t=True, remove_C3=True,
            solver_options=options, verbosity=0, **tolerance,
        )  # fmt: skip
    return float(found["rho"])


def _timed(function: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    value = function()
    return time.process_time() - start, value


def rates_vs_autolyap() -> dict[str, Any]:
    """For each method, both rates of the squared distance, and AutoLyap's CPU time over ours, each the best of three.

    AutoLyap runs to our tolerance, and to its own default. It makes no certificate.
    """
    found = {}
    with threadpool_limits(1):
        for name, (method, algorithm) in _pairs().items():
            runs: list[Callable[[], float]] = [partial(_in_floats, method), partial(_certified, method)]
            runs += [partial(_autolyap, algorithm, tol=_TOLERANCE), partial(_autolyap, algorithm)]
            times = zip(*([_timed(run) for run in runs] for _ in range(3)), strict=True)
            (floats, _), (certified, rate), (coarse, _), (default, their_rate) = map(min, times)
            found[name] = {
                "rate": rate,
                "AutoLyap's rate": round(their_rate, 5),
                "in floats, same tolerance": round(coarse / floats, 2),
                "certified, same tolerance": round(coarse / certified, 2),
                "certified, its default tolerance": round(default / certified, 2),
            }
    return found


def textbook_proofs() -> dict[str, float]:
    """CPU seconds for each classic that has a proof for every horizon, after imports."""
    found = {}
    with threadpool_limits(1):
        prove("classics.proximal_point")
        for name in _TEXTBOOK:
            seconds, result = _timed(partial(prove, f"classics.{name}"))
            if result.verdict != "proved":
                raise RuntimeError(f"{name}: {result.reason}")
            found[name] = round(seconds, 2)
    return found
