"""Section 5.1: the outputs of SGD and proximal SGD on linear support vector machines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from boundcheck import Experiment, Oracle
from boundcheck.errors import BadInput
from boundcheck.figures import Finding, Plot, Section
from boundcheck.ops import Array
from boundcheck.problems.data import Dataset, load
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.losses import Hinge
from boundcheck.problems.regularizers import Quadratic
from theorems.lei2019.comparison import OUTPUTS, doubling, lines, outputs, ranking, typical
from theorems.lei2019.notation import ONLINE_SELECTION, paper

_SCALES = 2.0 ** np.arange(-12, 5)
_WIDE = 1_000  # features past which the default sizes shrink
_WORK = 10**8  # steps × runs × features in the cross-validation, at the default sizes


@dataclass
class _Trainer:
    problem: FiniteSum
    lam: float
    horizons: Sequence[int]
    random: np.random.Generator

    def run(self, pools: Array, scales: Array) -> Iterator[dict[str, Array]]:
        """One run for each scale μ and, within it, each row of `pools`, which lists the examples that it may draw."""
        pool, first = np.tile(np.arange(len(pools)), len(scales)), np.repeat(scales, len(pools))[:, None] / self.lam
        oracle = Oracle(self.problem, lambda: pools[pool, self.random.integers(pools.shape[1], size=len(pool))])
        start = np.zeros((len(pool), self.problem.dimension))
        for found in outputs(oracle, start, lambda t: first / t, self.horizons, self.random):
            yield {name: points.reshape(len(scales), len(pools), -1) for name, points in found.items()}

    def objective(self, points: Array, examples: Array) -> Array:
        losses = Hinge().value(points @ self.problem.rows[examples].T, self.problem.targets[examples])
        return losses.mean(axis=-1) + self.lam / 2 * (points**2).sum(axis=-1)

    def tuned(self, train: Array, folds: int) -> dict[str, float]:
        """Each output's best μ, over the first `folds` of ten folds."""
        parts = train[: len(train) // 10 * 10].reshape(10, -1)
        *_, last = self.run(np.array([np.delete(parts, k, axis=0).ravel() for k in range(folds)]), _SCALES)
        scores = {name: sum(self.objective(last[name][:, k], parts[k]) for k in range(folds)) for name in OUTPUTS}
        return {name: float(_SCALES[np.nanargmin(score)]) for name, score in scores.items()}


def _findings(curves: dict[str, list[float]]) -> list[Finding]:
    whole, early = typical(curves), typical(curves, slice(len(curves["LAST"]) // 2))
    apart = max(abs(a / b - 1) for a, b in zip(curves["OCMDI"], curves["LAST"], strict=True))
    others = min(value for name, value in early.items() if name not in ("OCMDI", "LAST"))
    pair = {name: whole[name] for name in ("SUFFIX", "WEI-AVE")}
    return [
        Finding("UNI-AVE is the worst output", ranking(whole), whole["UNI-AVE"] == max(whole.values())),
        Finding("SUFFIX does better than WEI-AVE", ranking(pair), whole["SUFFIX"] < whole["WEI-AVE"]),
        Finding("OCMDI and LAST behave alike", f"at most {apart:.1%} apart, against 10% allowed", apart < 0.1),
        Finding(
            "OCMDI and LAST are best, above all at the beginning",
            f"over the earlier half of the horizons: {ranking(early)}",
            max(early["OCMDI"], early["LAST"]) <= others,
        ),
    ]


def _compare(dataset: Dataset, proximal: bool, full: bool, seed: int) -> Section:
    random, (count, features) = np.random.default_rng(seed), dataset.X.shape
    train, test = np.split(random.permutation(count), [count * 4 // 5])
    folds, repeats = (10, 40) if full or features <= _WIDE else (1, 2)
    horizons = doubling(2**16 if full else min(max(_WORK // (folds * len(_SCALES) * features), 128), 8192))
    lam = 1 / len(train)
    split = {"regularizer": Quadratic(lam)} if proximal else {"ridge": lam}
    problem = FiniteSum(dataset.X, dataset.y, np.zeros(features), Hinge(), **split)  # type: ignore[arg-type]
    trainer = _Trainer(problem, lam, horizons, random)
    best = trainer.tuned(train, folds)
    scales = sorted(set(best.values()))
    curves: dict[str, list[float]] = {name: [] for name in OUTPUTS}
    for found in trainer.run(np.tile(train, (repeats, 1)), np.array(scales)):
        for name in OUTPUTS:
            curves[name].append(float(trainer.objective(found[name][scales.index(best[name])], test).mean()))
    title = f"{'SPGD' if proximal else 'SGD'} on {dataset.name}"
    text = (
        f"{len(train):,} examples for training and {len(test):,} for testing, with {features:,} features. Each curve "
        f"is a mean of {repeats} runs on that split. The scale μ, tuned on {folds} of 10 folds: {ranking(best)}."
    )
    plot = Plot(title, "steps", "objective on the test examples", lines(horizons, curves))
    return Section(title, [text], [plot], _findings(curves))


def _bundled(name: str) -> Dataset:
    """Standardized, then scaled so that the mean of ‖x‖² is 1."""
    dataset = load(name)
    return replace(dataset, X=dataset.X / np.sqrt(dataset.X.shape[1]))


def _run(seed: int, full: bool, data: str | None = None) -> list[Section]:
    datasets = [load(data)] if data else [_bundled("breast_cancer"), _bundled("digits")]
    if not all(dataset.binary and len(dataset.y) >= 13 for dataset in datasets):
        raise BadInput("the SVM comparison needs a target with two classes, and at least 13 examples for ten folds")
    bundled = "scikit-learn's breast cancer and digits (0 to 4 against 5 to 9), scaled to a mean ‖x‖² of 1"
    source = "the given data set" if data else bundled
    text = [
        f"The paper's 16 data sets are replaced by {source}. The objective is the mean hinge loss plus λ‖w‖²/2, with "
        "λ = 1/n and steps μ/(λt). SGD takes the gradient of the penalty, and SPGD its proximal map.",
        "Each output gets its own μ from 2^−12, …, 2^4, by its cross-validated objective at the last step. The "
        "findings compare geometric means of the curves over the horizons shown. The ranking depends on the "
        "scale of the features and on μ: large first steps favour the means, and small ones the last iterate.",
        ONLINE_SELECTION,
    ]
    with np.errstate(all="ignore"):
        found = [_compare(dataset, proximal, full, seed) for dataset in datasets for proximal in (False, True)]
    return [Section("Setting", text), *found]


svm = Experiment("svm", "Six outputs of SGD on support vector machines", paper.at("Section 5.1, Figures 1 and 2"), _run)
