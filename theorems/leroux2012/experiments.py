"""Section 5: ℓ2-regularized logistic regression, with SAG against full-gradient and stochastic methods."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from boundcheck import Experiment
from boundcheck.errors import BadInput
from boundcheck.figures import Figure, Finding, Line, Plot, Section
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.losses import Logistic
from theorems.leroux2012.contestants import Curves, Race
from theorems.leroux2012.notation import paper

PASSES = 30
FULL, STOCHASTIC = ("Steepest", "AFG", "L-BFGS"), ("Pegasos", "RDA", "ESG", "NOSG")
SETTING = [
    "As in the paper, each data set is split in two, dense features are standardized, a regularized bias is added, "
    f"λ = 1/n, and every method gets {PASSES} passes. Each curve is one run.",
    "The paper's five data sets are not bundled. They are replaced by scikit-learn's digits (0 to 4 against 5 to 9) "
    "and a generated set with correlated features, or by the given file. At full size the generated set has the "
    "50,000 × 78 of the paper's quantum.",
    "L-BFGS is SciPy's, and Steepest and AFG search by backtracking, so these three differ in detail from the paper's. "
    "The tuned SAG and IAG take the regularizer's gradient exactly, and do not re-weight.",
]


def _generated(rows: int, columns: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    axes = np.linalg.qr(generator.standard_normal((columns, columns)))[0]
    features = generator.standard_normal((rows, columns)) / np.arange(1, columns + 1) ** 0.75 @ axes
    scores = features @ generator.standard_normal(columns)
    return features, np.where(2 * scores / scores.std() + generator.logistic(size=rows) > 0, 1.0, -1.0)


def _data_sets(full: bool, data: Any, generator: np.random.Generator) -> Iterator[tuple[str, Any, np.ndarray]]:
    from boundcheck.problems.data import load

    dataset = load("digits" if data is None else data)
    if not dataset.binary or len(dataset.y) < 4:
        raise BadInput(f"logistic regression needs two classes and 4 rows or more, which {dataset.name} lacks")
    yield dataset.name, dataset.X, dataset.y
    if data is None:
        yield "generated", *_generated(*((50_000, 78) if full else (3_000, 20)), generator)


def _halves(features: Any, labels: np.ndarray, generator: np.random.Generator) -> tuple[FiniteSum, FiniteSum]:
    from scipy import sparse

    bias = np.ones((len(labels), 1))
    if sparse.issparse(features):
        rows = sparse.hstack([features, bias], format="csr")
    else:
        spread = features.std(axis=0)
        rows = np.hstack([(features - features.mean(axis=0)) / np.where(spread > 0, spread, 1), bias])
    train, test = np.array_split(generator.permutation(len(labels)), 2)
    start = np.zeros(rows.shape[1])
    return (
        FiniteSum(rows[train], labels[train], start, Logistic(), 1 / len(train)),
        FiniteSum(rows[test], labels[test], start, Logistic()),
    )


def _plot(title: str, curves: dict[str, Curves], field: str, ceiling: float = np.inf) -> Plot:
    lines = [
        Line(
            name,
            list(map(float, range(PASSES + 1))),
            [float(value) if 0 <= value < ceiling else None for value in getattr(run, field)],
            "solid" if name.startswith("SAG") else "dashed" if name.split()[0] in (*FULL, "FG", "IAG") else "dotted",
        )
        for name, run in curves.items()
    ]
    return Plot(title, "effective passes", field.replace("_", " "), lines, xlog=False, ylog=field == "excess")


def _best(curves: dict[str, Curves], names: tuple[str, ...], at: int) -> tuple[float, str]:
    return min((float(np.nan_to_num(curves[name].excess[at], nan=np.inf)), name) for name in names)


def _lower(claimed: str, first: tuple[float, str], second: tuple[float, str], factor: float = 1) -> Finding:
    measured = f"excess {first[0]:.2g} for {first[1]}, against {second[0]:.2g} for {second[1]}"
    return Finding(claimed, measured, factor * first[0] <= second[0])


def _findings(race: Race, free: dict[str, Curves], tuned: dict[str, Curves], powers: dict[str, int]) -> list[Finding]:
    sag, stochastic = ("SAG-C", "SAG-LS"), ("peg", "SG", "ASG")
    level = 1.02 * race.test_loss(race.train.optimum)
    reached = {name: int(np.argmax([*(run.test_loss <= level), True])) for name, run in free.items()}
    ours, others = (min((reached[name], name) for name in names) for names in (sag, (*FULL, *STOCHASTIC)))
    iag, fg = _best(tuned, ("IAG",), -1), _best(tuned, ("FG",), -1)
    return [
        _lower(
            "After 2 passes, a well-tuned SG method is ahead of the FG methods",
            _best(tuned, stochastic, 2),
            _best(free, FULL, 2),
        ),
        _lower(
            f"L-BFGS eventually passes the SG methods (judged at {PASSES} passes)",
            _best(free, ("L-BFGS",), -1),
            min(_best(free, STOCHASTIC, -1), _best(tuned, stochastic, -1)),
        ),
        _lower("SAG starts out ahead of the FG methods (5 passes)", _best(free, sag, 5), _best(free, FULL, 5)),
        _lower(
            "SAG ends ahead of every SG method",
            _best(free, sag, -1),
            min(_best(free, STOCHASTIC, -1), _best(tuned, stochastic, -1)),
        ),
        Finding(
            "SAG often reaches the optimal testing cost (within 2%) sooner than the other untuned methods",
            "; ".join(f"{name}: {'never' if at > PASSES else f'pass {at}'}" for at, name in (ours, others)),
            None if min(ours, others)[0] > PASSES else ours[0] <= others[0],
        ),
        _lower(
            "The line search does as well as the best fixed step (within a factor of 2)",
            _best(free, ("SAG-LS",), -1),
            _best(tuned, ("SAG",), -1),
            factor=0.5,
        ),
        Finding(
            "IAG performs like the full gradient method (within a factor of 10)",
            f"excess {iag[0]:.2g} for IAG, against {fg[0]:.2g} for FG",
            fg[0] / 10 <= iag[0] <= 10 * fg[0],
        ),
        _lower("SAG beats IAG by a large margin (a factor of 10)", _best(tuned, ("SAG",), -1), iag, factor=10),
        Finding(
            "SAG takes larger steps than IAG",
            f"the best steps are 1e{powers['SAG']} and 1e{powers['IAG']}",
            powers["SAG"] > powers["IAG"],
        ),
    ]


def _run(seed: int, full: bool, data: Any = None) -> list[Section]:
    generator, sections = np.random.default_rng(seed), [Section("The setting", SETTING)]
    for name, features, labels in _data_sets(full, data, generator):
        race = Race(*_halves(features, labels, generator), PASSES, seed)
        with np.errstate(all="ignore"):
            free, found = race.untuned(), list(race.tuned())
        tuned, powers = {each[0]: each[2] for each in found}, {each[0]: each[1] for each in found}
        labelled = {f"{method} (1e{power})": run for method, power, run in found}
        figures: list[Figure] = [
            _plot("Figure 1: training", free, "excess"),
            _plot("Figure 1: testing objective, where it is under 1", free, "test_loss", ceiling=1),
            _plot("Figure 1: test errors", free, "test_error"),
            _plot("Figure 2: the best steps", labelled | {key: free[key] for key in ("L-BFGS", "SAG-LS")}, "excess"),
        ]
        title = f"{name}: {race.train.terms:,} training rows × {race.train.dimension:,}"
        sections.append(Section(title, figures=figures, findings=_findings(race, free, tuned, powers)))
    return sections


logistic_regression = Experiment(
    "logistic_regression", "SAG against full-gradient and stochastic methods", paper.at("Section 5"), _run
)
