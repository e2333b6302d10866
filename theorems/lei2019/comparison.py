"""The six outputs that Section 5 compares, all taken from one run of SCMD."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from boundcheck import Oracle
from boundcheck.figures import Line
from boundcheck.methods.individual import OCMDI
from boundcheck.methods.outputs import SCMD, RandomIterate, SuffixAverage, WeightedAverage
from boundcheck.ops import Array

OUTPUTS = ("OCMDI", "LAST", "RAND", "SUFFIX", "WEI-AVE", "UNI-AVE")


def outputs(
    oracle: Oracle, start: Array, steps: Callable[[int], Array], horizons: Sequence[int], random: np.random.Generator
) -> Iterator[dict[str, Array]]:
    """Each output, with one row a run, after each of `horizons` steps. A horizon is at least twice the last."""
    methods: dict[str, SCMD] = {
        "OCMDI": OCMDI(0, weighted=True),
        "WEI-AVE": WeightedAverage(0),
        "UNI-AVE": WeightedAverage(0),
    }
    states = {name: method.init(start, oracle) for name, method in methods.items()}
    run, done = SCMD(0).init(start, oracle), 0
    for horizon in horizons:
        late = {"RAND": RandomIterate(0, horizon, random.random(len(start))), "SUFFIX": SuffixAverage(0, horizon)}
        methods |= late
        states |= {name: method.init(run["x"], oracle) for name, method in late.items()}
        for t in range(done + 1, horizon + 1):
            size = steps(t)
            methods |= {"OCMDI": OCMDI(size, weighted=True), "WEI-AVE": WeightedAverage(size, t + 1)}
            run = SCMD(size).step(run, oracle, t)
            for name, method in methods.items():
                states[name] |= method.observe(states[name], run["x"], oracle, t) | run
        done = horizon
        yield {"LAST": SCMD.output(run)} | {name: method.output(states[name]) for name, method in methods.items()}


def doubling(last: int) -> list[int]:
    return [2**k for k in range(4, last.bit_length())]


def lines(horizons: Sequence[int], values: Mapping[str, Sequence[float]]) -> list[Line]:
    x = [float(horizon) for horizon in horizons]
    return [Line(name, x, list(values[name]), "dashed" if name == "LAST" else "solid") for name in OUTPUTS]


def typical(values: Mapping[str, Sequence[float]], part: slice = slice(None)) -> dict[str, float]:
    """Each curve's geometric mean over some of the horizons."""
    return {name: float(np.exp(np.log(values[name][part]).mean())) for name in OUTPUTS}


def ranking(values: Mapping[str, float], form: str = ".3g") -> str:
    return ", ".join(f"{name} {values[name]:{form}}" for name in sorted(values, key=values.__getitem__))
