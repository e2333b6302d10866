"""Second moments of a linear method on a quadratic, one eigenvector at a time.

The method's own `step`, run on formal vectors, gives the recursion s' = A s + B g with g the gradient at C·s.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from boundcheck import ops
from boundcheck.engines.kernels import caching
from boundcheck.engines.moments import quadratic_form
from boundcheck.engines.run import Expectations, Run, Table
from boundcheck.errors import Unsupported
from boundcheck.methods.base import Oracle, State
from boundcheck.numeric.formal import Linear, NotLinear

_CHUNK = 4096  # steps traced at once
_GRADIENT = "gradient"


def recursion(
    vectors: tuple[int, ...], steps: Any, h: Any, noise: Any, coupled: bool,
    mean: Any, covariance: Any, rows: Any, moments: Any, work: Any,
) -> None:  # fmt: skip
    """Advance each coordinate's mean and covariance in place. After step s, store its moments in row rows[s] >= 0.

    steps[s] is [[A, B], [C, 0]]. This is plain Python for exact numbers, and compiled for floats. `vectors` has
    an entry for each vector of the state: a tuple's length is known when compiling, so the short loops unroll.
    """
    d, k = len(h), len(vectors)
    transition, half, following = work[0], work[1], work[2]
    spread = noise.copy()
    for s in range(len(steps)):
        step = steps[s]
        if coupled:
            shared = h[0] * 0
            for i in range(d):
                query, square = h[0] * 0, h[0] * 0
                for a in range(k):
                    query += step[k, a] * mean[i, a]
                    for b in range(k):
                        square += step[k, a] * step[k, b] * covariance[i, a, b]
                spread[i] = h[i] * (square + query * query)
                shared += spread[i]
            for i in range(d):
                spread[i] = noise[i] + h[i] * (spread[i] + shared)
        for i in range(d):
            for a in range(k):
                following[0, a] = h[0] * 0
                for b in range(k):
                    transition[a, b] = step[a, b] + step[a, k] * step[k, b] * h[i]
                    following[0, a] += transition[a, b] * mean[i, b]
                for b in range(k):
                    half[a, b] = transition[a, 0] * covariance[i, 0, b]
                    for c in range(1, k):
                        half[a, b] += transition[a, c] * covariance[i, c, b]
            for a in range(k):
                mean[i, a] = following[0, a]
                for b in range(a + 1):
                    entry = step[a, k] * step[b, k] * spread[i]
                    for c in range(k):
                        entry += half[a, c] * transition[b, c]
                    covariance[i, a, b] = covariance[i, b, a] = entry
            if rows[s] >= 0:
                for a in range(k):
                    for b in range(k):
                        moments[rows[s], i, a, b] = covariance[i, a, b] + mean[i, a] * mean[i, b]


@cache
def _compiled(k: int) -> Callable[..., None]:
    arrays = "f8[:, :, ::1], f8[::1], f8[::1], b1, f8[:, ::1], f8[:, :, ::1], i8[::1], f8[:, :, :, ::1], f8[:, :, ::1]"
    return caching.compiled(recursion, f"void(UniTuple(i8, {k}), {arrays})")


class _FormalOracle(Oracle):
    def __init__(self) -> None:
        self.queries: list[Linear] = []

    def grad(self, x: Any, z: Any = None) -> Linear:
        self.queries.append(x)
        return Linear({_GRADIENT: 1})

    def prox(self, x: Any, step: Any) -> Any:
        return x

    def __getattr__(self, name: str) -> Any:
        raise NotLinear(f"the method uses {name}")


class Tracer:
    """The coefficients of a method's steps. `start` has each vector's multiple of the first iterate."""

    def __init__(self, run: Run) -> None:
        self.run, oracle = run, _FormalOracle()
        self.state: State = run.method_at(run.first).init(Linear({"x0": 1}), oracle)
        self.names = [name for name, value in self.state.items() if isinstance(value, Linear)]
        if oracle.queries or "x" not in self.names:
            raise NotLinear("the initial state is not a multiple of the start")
        self.start = [self.state[name].terms.get("x0", 0) for name in self.names]

    def _trace(self, t: Any, into: np.ndarray) -> None:
        oracle = _FormalOracle()
        self.state = self.run.step({**self.state, **{name: Linear({name: 1}) for name in self.names}}, oracle, t)
        vectors = [*(self.state[name] for name in self.names), *oracle.queries]
        if len(oracle.queries) != 1 or sum(isinstance(v, Linear) for v in self.state.values()) != len(self.names):
            raise NotLinear("a step must take one gradient and keep its vectors")
        for a, vector in enumerate(vectors):
            for b, name in enumerate([*self.names, _GRADIENT]):
                into[..., a, b] = vector.terms.get(name, 0)

    def steps(self, start: int, stop: int) -> np.ndarray:
        size = len(self.names) + 1
        steps = np.zeros((stop - start, size, size), dtype=object if self.run.exact else float)
        if not self.run.exact and len(self.state) == len(self.names) and stop - start > 1:
            try:
                self._trace(np.arange(start, stop, dtype=float), steps)
                return steps
            except (ValueError, TypeError):  # the step branches on t, so it takes one t at a time
                pass
        for t in range(start, stop):
            self._trace(t, steps[t - start])
        return ops.exact(steps) if self.run.exact else steps


def _blocks(run: Run, measure: Any, names: list[str], d: int) -> np.ndarray:
    """The measure as one quadratic form for each coordinate."""
    blocks = np.zeros((d, len(names), len(names)), dtype=object if run.exact else float)
    for key, weight in quadratic_form(run, measure, dict.fromkeys(names, np.zeros((1, d)))).items():
        if len(key) == 2 and key[0] % d == key[1] % d:
            blocks[key[0] % d, key[0] // d, key[1] // d] = weight
        elif weight != 0:
            raise Unsupported(f"the measure {measure.name} couples eigenvectors")
    return blocks


def expectations(run: Run) -> Expectations:
    spectrum = run.problem.spectrum
    if spectrum is None:
        raise Unsupported("the problem is not a quadratic in its eigenbasis")
    try:
        return _expectations(run, spectrum, Tracer(run))
    except (TypeError, AttributeError, ValueError) as error:
        raise Unsupported("the method is not linear") from error


def _expectations(run: Run, spectrum: Any, tracer: Tracer) -> Expectations:
    d, k = len(spectrum.h), len(tracer.names)
    blocks = {measure: _blocks(run, measure, tracer.names, d) for measure in run.wanted}
    convert: Callable[[Any], Any] = ops.exact if run.exact else ops.approx
    mean = np.multiply.outer(run.problem.start, convert(np.array(tracer.start)))
    covariance, work = convert(np.zeros((d, k, k))), convert(np.zeros((3, k, k)))
    indices = np.array(sorted({run.first, *run.due}))
    moments = convert(np.zeros((len(indices), d, k, k)))
    moments[0] = mean[:, :, None] * mean[:, None, :]
    advance = partial(recursion if run.exact else _compiled(k), tuple(range(k)))
    h, noise = (np.array(each, dtype=mean.dtype) for each in (spectrum.h, spectrum.noise))
    for start in range(run.first, run.last, _CHUNK):
        stop = min(start + _CHUNK, run.last)
        rows, inside = np.full(stop - start, -1), np.flatnonzero((indices > start) & (indices <= stop))
        rows[indices[inside] - start - 1] = inside
        advance(tracer.steps(start, stop), h, noise, spectrum.gaussian_design, mean, covariance, rows, moments, work)
    table: Table = {}
    for measure, block in blocks.items():
        used = block.ravel() != 0 if not run.exact else slice(None)  # an overflow elsewhere must not spread
        values = moments.reshape(len(indices), -1)[:, used] @ block.ravel()[used]
        table[measure] = dict(zip(indices.tolist(), values, strict=True))
    stepwise = len(tracer.state) > k
    # Intervals around an oscillation widen at every step, so a long run also needs a high precision.
    exact_cost = run.steps * (1 + run.steps / 1000) * (d * 0.1 if run.problem.randomness is None else d * k**2 / 5)
    return Expectations(
        "moments", table, 0.3 + run.steps * (0.1 * stepwise + (1 + d / 4) / 3000) + len(indices) / 250, exact_cost
    )
