"""The methods of Section 5, each run on one training problem for a number of passes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from boundcheck import Method, simulate
from boundcheck.methods.full_gradient import AcceleratedFullGradient, FullGradient
from boundcheck.methods.gradient import GradientDescent
from boundcheck.methods.sag import LinearSAG, LineSearchSAG
from boundcheck.methods.stochastic_gradient import AveragedSGD, EpochSGD, NearlyOptimalSGD, Pegasos, RidgeDualAveraging
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.symbols import measure

Evaluate = Callable[[np.ndarray], tuple[float, np.ndarray]]


class _Spent(Exception):
    """The passes are used up."""


@dataclass
class Curves:
    """After 0, 1, 2, … passes."""

    excess: np.ndarray  # of the training objective
    test_loss: np.ndarray
    test_error: np.ndarray


@dataclass
class Race:
    train: FiniteSum
    test: FiniteSum
    passes: int
    seed: int

    def _excess(self, x: np.ndarray) -> np.ndarray:
        return self.train.gap(x)

    def test_loss(self, x: np.ndarray) -> np.ndarray:
        return self.test.value(x)

    def _test_error(self, x: np.ndarray) -> np.ndarray:
        return np.mean(self.test.predictions(x) * self.test.targets <= 0, axis=-1)

    @property
    def _readings(self) -> list[Callable[[np.ndarray], np.ndarray]]:
        return [self._excess, self.test_loss, self._test_error]

    def run(self, method: Method) -> Curves:
        steps = 1 if isinstance(method, FullGradient | AcceleratedFullGradient) else self.train.terms
        measures = [
            measure(read.__name__.strip("_"), lambda _, state, read=read: read(state["x"]))  # type: ignore[misc]
            for read in self._readings
        ]
        rows = simulate(method, self.train, measures, range(0, steps * self.passes + 1, steps), seed=self.seed)
        return Curves(*(row[:, 0] for row in rows))

    def run_adaptive(self, optimizer: Callable[[Evaluate, np.ndarray], None]) -> Curves:
        """A method with a line search. Each point that it tries costs a pass, and the best so far is its output."""
        tried: list[tuple[float, np.ndarray]] = []

        def evaluate(x: np.ndarray) -> tuple[float, np.ndarray]:
            if len(tried) > self.passes:
                raise _Spent
            value = float(self.train.value(x))
            tried.append((value, x.copy()) if not tried or value < tried[-1][0] else tried[-1])
            return value, self.train.grad(x)

        with suppress(_Spent):
            optimizer(evaluate, self.train.start)
        points = np.array([tried[min(count, len(tried) - 1)][1] for count in range(self.passes + 1)])
        return Curves(*(read(points) for read in self._readings))

    @property
    def _radius(self) -> float:
        """λ/2·‖x*‖² is at most the objective at 0."""
        return float(np.sqrt(2 * np.log(2) / self.train.ridge))

    def untuned(self) -> dict[str, Curves]:
        """The methods of Figure 1, which have no parameter to choose."""
        ridge, top = float(self.train.ridge), float(self.train.term_smoothness)
        methods = {
            "Pegasos": Pegasos(ridge, self._radius),
            "RDA": RidgeDualAveraging(ridge),
            "ESG": EpochSGD(ridge, self._radius),
            "NOSG": NearlyOptimalSGD(ridge, top),
            "SAG-C": LinearSAG(2 / (top + self.train.terms * ridge)),
            "SAG-LS": LineSearchSAG(),
        }
        searching = {"Steepest": _steepest, "AFG": _accelerated, "L-BFGS": _quasi_newton}
        found = {name: self.run_adaptive(optimizer) for name, optimizer in searching.items()}
        return found | {name: self.run(method) for name, method in methods.items()}

    def tuned(self) -> Iterator[tuple[str, int, Curves]]:
        """The methods of Figure 2, each with the power of 10 that ends lowest, found by walking downhill."""
        ridge, top = float(self.train.ridge), float(self.train.term_smoothness)
        near = round(-np.log10(top))
        methods: dict[str, tuple[Callable[[float], Method], int]] = {
            "FG": (FullGradient, near + 2),
            "AFG": (lambda step: AcceleratedFullGradient(step, ridge), near + 2),
            "peg": (lambda step: Pegasos(ridge, self._radius, step), -1),
            "SG": (GradientDescent, near),
            "ASG": (AveragedSGD, near + 1),
            "IAG": (lambda step: LinearSAG(step, reweight=False, cyclic=True), near),
            "SAG": (lambda step: LinearSAG(step, reweight=False), near),
        }
        for name, (method, best) in methods.items():
            runs: dict[int, Curves] = {}
            while len(runs) < 12 and (fresh := {best - 1, best, best + 1} - set(runs)):
                runs |= {power: self.run(method(10.0**power)) for power in fresh}
                best = min(sorted(runs), key=lambda power: np.nan_to_num(runs[power].excess[-1], nan=np.inf))
            yield name, best, runs[best]


def _quasi_newton(evaluate: Evaluate, x: np.ndarray) -> None:
    from scipy.optimize import minimize

    minimize(evaluate, x, jac=True, method="L-BFGS-B", options={"ftol": 0, "gtol": 0})


def _steepest(evaluate: Evaluate, x: np.ndarray) -> None:
    """Backtracking from twice the last step."""
    (value, gradient), step = evaluate(x), 1.0
    while True:
        after = evaluate(trial := x - step * gradient)
        if after[0] <= value - 1e-4 * step * gradient @ gradient:
            x, (value, gradient), step = trial, after, 2 * step
        else:
            step /= 2


def _accelerated(evaluate: Evaluate, x: np.ndarray) -> None:
    """Nesterov's method, with a step that halves until the descent inequality holds and otherwise grows."""
    ahead, step, count = x, 1.0, 0
    while True:
        value, gradient = evaluate(ahead)
        while evaluate(trial := ahead - step * gradient)[0] > value - step * gradient @ gradient / 2:
            step /= 2
        ahead, x, step, count = trial + count / (count + 3) * (trial - x), trial, 1.25 * step, count + 1
