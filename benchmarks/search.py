"""The search and a user's whole check, beside earlier releases, and beside a library's optimizer."""

from __future__ import annotations

import compileall
import json
import math
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks import users_statements
from benchmarks.catalogue import measure
from benchmarks.search_claims import FAILURES
from boundcheck import Statement, find
from boundcheck.engines.plan import Plan
from boundcheck.engines.screen import FLOOR
from boundcheck.search.effort import EFFORTS
from boundcheck.search.falsify import Search
from boundcheck.search.island import LATE, Island
from boundcheck.search.scoring import Scorer
from boundcheck.search.stratum import Population, Stratum

OLD, RELEASE = "f5c2c21", "b176815"  # the last commit that tried one case at a time, and the last release
ROOT = Path(__file__).parents[1]
PROBED = ("classics.gradient_descent", "classics.fast_proximal_gradient", "flammarion2017.proposition1.corrected")
_WARM_UP = (
    "check",
    "--effort",
    "quick",
    "--jobs",
    "1",
    "flammarion2015.theorem3",
    "lei2019.theorem5",
    "classics.saga",
    PROBED[0],
)


def _register(tree: Path) -> None:
    """Put an old tree's own catalogues before the installed ones, some of which it lacks."""
    catalogues = tomllib.loads((tree / "pyproject.toml").read_text())["project"]["entry-points"][
        "boundcheck.catalogues"
    ]
    (folder := tree / "boundcheck-0.dist-info").mkdir()
    (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: boundcheck\nVersion: 0\n")
    lines = ["[boundcheck.catalogues]", *(f"{name} = {module}" for name, module in catalogues.items())]
    (folder / "entry_points.txt").write_text("\n".join(lines))


@contextmanager
def _trees(commit: str = OLD) -> Iterator[dict[str, Path]]:
    """Both versions, each with its source and its kernels compiled."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        _register(Path(folder))
        trees = {"old": Path(folder), "new": ROOT}
        for tree in trees.values():
            for package in ("boundcheck", "theorems"):
                compileall.compile_dir(tree / package, quiet=1)
            _run(tree, *_WARM_UP)
        yield trees


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _run(tree: Path, *arguments: str) -> tuple[int, float]:
    """The cases of one command, and its CPU seconds with start-up and report."""
    before = _cpu_seconds()
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "boundcheck", *arguments, "--out", out, "--json"]
        environment = os.environ | {"PYTHONPATH": str(tree)}
        printed = subprocess.run(command, cwd=tree, env=environment, check=True, capture_output=True).stdout
    return sum(result["cases"] for result in json.loads(printed)["results"]), _cpu_seconds() - before


def cases_vs_old() -> float:
    """Cases for each CPU second of a probe, over the same at the old commit: the least ratio of the three."""
    ratios = []
    with _trees() as trees:
        for name in PROBED:
            runs = {age: _run(tree, "probe", name) for age, tree in trees.items()}
            old, new = (cases / seconds for cases, seconds in runs.values())
            print(f"{name}: {old:,.0f} against {new:,.0f} cases a CPU second, {new / old:.1f} times; {runs}")
            ratios.append(new / old)
    return min(ratios)


def users_check_vs_release() -> float:
    """The CPU time of a user's whole `check` over that of the last release: the geometric mean over true statements."""
    names = [name for name, value in vars(users_statements).items() if isinstance(value, Statement)]
    ratios = []
    with _trees(RELEASE) as trees:
        for name in names:
            target = f"{users_statements.__file__}::{name}"
            old, new = (_run(tree, "check", target, "--jobs", "1")[1] for tree in trees.values())
            print(f"{name}: {old:.1f} against {new:.1f} CPU seconds, {new / old:.2f}")
            ratios.append(new / old)
    return statistics.geometric_mean(ratios)


def check_vs_old() -> dict[str, dict[str, float]]:
    """The whole catalogue of each version, with its report, on two processes."""
    found = {}
    with _trees(RELEASE) as trees:
        for age, tree in trees.items():
            before = _cpu_seconds()
            with tempfile.TemporaryDirectory() as out:
                seconds, memory = measure("check", "--jobs", "2", "--out", out, tree=tree)
            figures = {"seconds": seconds, "CPU seconds": _cpu_seconds() - before, "GB": memory}
            found[age] = {name: round(value, 2) for name, value in figures.items()}
    return found


_SECONDS, _SEEDS = 0.1, 5  # for each optimizer on each landscape, by the model of costs


def _landscape(seed: int, statement: Statement, name: str, size: int) -> tuple[Scorer, np.random.Generator]:
    search = Search(Plan(statement), EFFORTS["standard"], seed)
    family = next(each for each in search.families if each.name == name)
    point = search.drawer.point(family, sizes=dict.fromkeys(family.sizes, size))
    return Scorer(search.evaluator, Stratum.of(search.space, point)), search.random


def _by_island(scorer: Scorer, random: np.random.Generator, top: int) -> float:
    island = Island(scorer, random, top)
    while scorer.seconds < _SECONDS:
        island.breed(LATE)
    return island.late.score if island.late else FLOOR


def _by_scipy(scorer: Scorer, random: np.random.Generator, top: int) -> float:
    """From the same kind of random points. A number's sign is that of one more coordinate."""
    stratum, best = scorer.stratum, FLOOR
    start = stratum.drawn(128, random)
    low, high = (stratum.confine(np.full((stratum.width, 1), end))[:-1, 0] for end in (-1e9, 1e9))
    first = np.vstack([np.clip(start.places[:-1], low[:, None], high[:, None]), start.signs / 2])

    def energies(points: np.ndarray) -> np.ndarray:
        nonlocal best
        places = np.vstack([points[: len(low)], np.full(points.shape[1], math.log10(top))])
        scores = scorer(Population(places, np.where(stratum.signed & (points[len(low) :] < 0), -1.0, 1.0)), top)
        if scores is None or len(scores.population) < points.shape[1]:
            return np.full(points.shape[1], -FLOOR)
        late = np.fmax.reduce(np.where(scores.horizons > top / 2, scores.ratios, np.nan), initial=FLOOR)
        best = max(best, late.max())
        return scores.outside - late  # type: ignore[no-any-return]

    bounds = [*zip(low, high, strict=True), *[(-1, 1)] * stratum.count]
    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "seed": random}
    differential_evolution(energies, bounds, init=first.T, callback=lambda *_: scorer.seconds > _SECONDS, **options)
    return best


def optimizers() -> dict[str, dict[str, float]]:
    """The median of the largest late error/bound that each optimizer finds, for the same cost of scoring."""
    landscapes: dict[str, Any] = {
        "fast proximal gradient": (find("classics.fast_proximal_gradient"), "huber_and_ramp", 1, 64),
        "Bregman gradient": (find("classics.bregman_gradient"), "bent_mirror", 1, 64),
        "two steps": (find("flammarion2015.corollary1"), "quadratics", 3, 64),
        "dual averaging": (find("flammarion2017.proposition1.corrected"), "entropy_simplex", 3, 64),
        "sign descent": (FAILURES["signs, stall"], "rotated_kinks", 2, 256),
    }
    with np.errstate(all="ignore"):
        return {
            title: {
                name: float(f"{np.exp(np.median([by(*_landscape(seed, *where), top) for seed in range(_SEEDS)])):.4g}")
                for name, by in (("island", _by_island), ("SciPy", _by_scipy))
            }
            for title, (*where, top) in landscapes.items()
        }
