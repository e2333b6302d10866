"""Step sizes on both sides of the paper's conditions, and the problems that limits are measured on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import sympy

from boundcheck import Method, Oracle, Rate, Scenario, State, StaysPositive, TendsTo, Trend, ops
from boundcheck.ops import Array, Scalar
from boundcheck.symbols import Rational, measure, t
from theorems.lei2018.notation import OnlineMirrorDescent, T, eta, sigma_F

SHAPES = {  # η_t/η_1; none is above 1
    "η_t = η_1": Rational(1),
    "η_t = η_1/√t": t ** Rational(-1, 2),
    "η_t = η_1·t^(−3/4)": t ** Rational(-3, 4),
    "η_t = 20η_1/(t + 19)": 20 / (t + 19),
    "η_t = η_1/t²": t**-2,
}


@dataclass(frozen=True)
class Conditions:
    vanishes: bool  # lim η_t = 0
    diverges: bool  # Σ η_t = ∞
    square_summable: bool  # Σ η_t² < ∞


@cache
def conditions(shape: Any) -> Conditions:
    """As sympy decides them."""
    k = sympy.Symbol("k", integer=True, positive=True)
    term = shape.subs(t, k)
    first, second = (bool(sympy.Sum(term**power, (k, 1, sympy.oo)).is_convergent()) for power in (1, 2))
    return Conditions(sympy.limit(term, k, sympy.oo) == 0, not first, second)


_PLAIN = {"x": [[1, 0], [0, 1]], "w1": ["1/2", "-1/4"], "eta": "1/5"}
_NOISE = {"residuals": [1, -1], "balance": 2, "last": "1/3"}
_MAPS: dict[str, dict[str, Any]] = {"euclidean": {}, "sparse": {"lam": 1, "epsilon": 1}, "pnorm": {"p": "3/2"}}


def case(geometry: str, loss: str = "", *, noisy: bool) -> dict[str, Any]:
    """Least squares, or with `loss` a regularized risk."""
    values = {**_PLAIN, **_MAPS[geometry], **(_NOISE if noisy else {})}
    if loss:
        values |= {"loss": loss, "ridge": "1/4"}
    if noisy if loss else geometry != "euclidean":
        values["optimum"] = [2, "1/2"]
    return {"family": "_".join([geometry, *["regularized"] * bool(loss), *["noisy"] * noisy]), **values}


def _spaced(first: int, last: int, count: int) -> tuple[int, ...]:
    return tuple(sorted({round(first * (last / first) ** (i / (count - 1))) for i in range(count)}))


HORIZONS = (*_spaced(64, 8192, 64), 16384)  # many, so that the luck of a sample hardly tilts the fit
_EXACT = _spaced(16, 400, 8)
DOUBLINGS = tuple(2**k for k in range(3, 15))
Build = Callable[[Any], Method]


def _scenario(values: Mapping[str, Any], label: str, expect: Any, method: Method) -> Scenario:
    exact = values["family"] in ("euclidean", "euclidean_noisy") and not isinstance(method, Peaks)
    name = values["family"].replace("_", ", ") + (f", {values['loss']}" if "loss" in values else "")
    return Scenario(f"{name}; {label}", values, expect, method, horizons=_EXACT if exact else None)


def both_sides(values: Mapping[str, Any], build: Build = OnlineMirrorDescent) -> Iterator[Scenario]:
    """Convergence is expected just where sympy finds (1.5), or without noise Σ η_t = ∞."""
    for label, shape in SHAPES.items():
        found = conditions(shape)
        if shape != t ** Rational(-3, 4):  # too slow a sum to show its limit without noise
            converges = found.diverges and (found.vanishes or "residuals" not in values)
            yield _scenario(values, label, TendsTo(0) if converges else StaysPositive(), build(eta * shape))


def one_side(values: Mapping[str, Any], *, meets: bool, build: Build = OnlineMirrorDescent) -> Iterator[Scenario]:
    """The noisy scenarios whose steps meet (1.5), or those whose steps do not."""
    return (each for each in both_sides(values, build) if isinstance(each.expect, TendsTo) == meets)


def no_faster(values: Mapping[str, Any]) -> Iterator[Scenario]:
    """Steps that tend to 0 cannot beat 1/T."""
    for label, shape in SHAPES.items():
        if conditions(shape).vanishes:
            yield _scenario(values, label, Rate(at_least=-1), OnlineMirrorDescent(eta * shape))


def tuned(values: Mapping[str, Any]) -> Scenario:
    values = {name: value for name, value in values.items() if name != "eta"}
    return _scenario(values, "η_t = 4/((t + 1)σ_F)", Rate(at_most=-1), OnlineMirrorDescent(4 / ((t + 1) * sigma_F)))


class Peaks(OnlineMirrorDescent):
    """Online mirror descent that keeps the largest error since the last index that was a power of 2."""

    bregman: bool = True

    def _error(self, x: Array, oracle: Oracle) -> Array:
        return oracle.mirror.divergence(oracle.optimum, x) if self.bregman else oracle.squared_distance(x)

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {**super().init(x0, oracle), "peak": self._error(x0, oracle), "edge": 1}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        following, stays = super().step(state, oracle, t), ops.if_le(state["edge"], t, 0, 1)
        peak = ops.maximum(state["peak"] * stays, self._error(following["x"], oracle))
        return {**following, "peak": peak, "edge": state["edge"] * (2 - stays)}


peak = measure(
    "peak",
    lambda problem, state: state["peak"],
    "the mean over runs of the largest error among the iterates from T/2 to T",
    tex=r"\mathbb{E} \max_{#/2 < t \le #} \mathrm{error}_t",
)
ALMOST_SURELY = (
    "Almost sure convergence is measured by each run's largest error from T/2 to T. If its mean falls like a power of "
    "T, it is summable over T = 2, 4, 8, …, and the error tends to 0 almost surely."
)


def almost_surely(values: Mapping[str, Any], *, bregman: bool) -> Iterator[Scenario]:
    """The steps in which sympy finds (1.7)."""
    for label, shape in SHAPES.items():
        if conditions(shape).diverges and conditions(shape).square_summable:
            made = _scenario(values, label, TendsTo(0), Peaks(eta * shape, bregman=bregman))
            yield Scenario(made.label, values, made.expect, made.method, peak(T), DOUBLINGS)


def trend(quantity: Any, shown: str, scenarios: Callable[[], list[Scenario]]) -> Trend:
    return Trend(quantity(T), T, scenarios, HORIZONS, shown)
