"""Section 5.2: the outputs of the randomized sparse Kaczmarz method in tomography."""

from __future__ import annotations

import numpy as np

from boundcheck import Experiment, Oracle
from boundcheck.figures import Figure, Finding, Image, Plot, Section
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.mirrors import Sparse
from boundcheck.problems.tomography import parallel_beam, phantom
from theorems.lei2019.comparison import OUTPUTS, doubling, lines, outputs, ranking, typical
from theorems.lei2019.notation import ONLINE_SELECTION, paper

_EPSILON = 1e-8
_INDIVIDUAL = ("OCMDI", "LAST", "RAND")


def _findings(errors: dict[str, list[float]], counts: dict[str, list[float]], true: int) -> list[Finding]:
    whole, last = typical(errors), {name: counts[name][-1] for name in OUTPUTS}
    apart = max(abs(a / b - 1) for a, b in zip(errors["OCMDI"], errors["LAST"], strict=True))
    pair = {name: whole[name] for name in ("SUFFIX", "RAND")}
    return [
        Finding("OCMDI and LAST behave alike", f"errors at most {apart:.1%} apart, against 10% allowed", apart < 0.1),
        Finding(
            "OCMDI and LAST train fastest",
            f"geometric means of the errors: {ranking(whole)}",
            set(sorted(whole, key=whole.__getitem__)[:2]) == {"OCMDI", "LAST"},
        ),
        Finding("SUFFIX trains faster than RAND", ranking(pair), whole["SUFFIX"] < whole["RAND"]),
        Finding(
            "OCMDI, RAND and LAST are sparser than the means. At N = 64 the true image has 1,686 non-zeros, RAND "
            "1,823, OCMDI 1,828, SUFFIX 1,943, WEI-AVE 3,727 and UNI-AVE 4,096",
            f"the true image has {true:,}; {ranking(last, ',.0f')}",
            max(last[name] for name in _INDIVIDUAL) < min(last[name] for name in OUTPUTS if name not in _INDIVIDUAL),
        ),
    ]


def reconstruct(size: int, angles: int, steps: int, runs: int, seed: int) -> list[Section]:
    random, truth, rows = np.random.default_rng(seed), phantom(size).ravel(), parallel_beam(size, angles)
    clean = rows @ truth
    problem = FiniteSum(rows, random.normal(clean, 0.05 * abs(clean)), 0 * truth, mirror=Sparse(1.0, _EPSILON))
    count, first, horizons = problem.terms, 2 / problem.row_squares.max(), doubling(steps)
    oracle = Oracle(problem, lambda: random.integers(count, size=runs))
    errors: dict[str, list[float]] = {name: [] for name in OUTPUTS}
    counts: dict[str, list[float]] = {name: [] for name in OUTPUTS}
    for found in outputs(oracle, random.random((runs, size**2)), lambda t: first / (1 + t / count), horizons, random):
        for name, points in found.items():
            errors[name].append(float(np.linalg.norm(points - truth, axis=1).mean() / np.linalg.norm(truth)))
            counts[name].append(float((abs(points) > _EPSILON).sum(axis=1).mean()))
    pictures = {"The true image": truth, "OCMDI": found["OCMDI"][0], "UNI-AVE": found["UNI-AVE"][0]}
    figures: list[Figure] = [
        Image(title, np.clip(pixels, 0, 1).reshape(size, size).round(3).tolist()) for title, pixels in pictures.items()
    ]
    figures += [
        Plot("Errors", "steps", "relative distance to the true image", lines(horizons, errors)),
        Plot("Non-zero components", "steps", "count", lines(horizons, counts), ylog=False),
    ]
    text = [
        f"The paper's fan-beam system from the AIR toolbox is replaced by a generated one: n = {count:,} parallel rays "
        f"through a {size} × {size} head phantom, with 5% relative noise. The mirror map has λ = 1 and ε = 1e-8, and "
        f"the start is uniform in [0, 1]. The curves are means of {runs} runs, and the images are from the first.",
        "The paper gives neither its step sizes nor its number of steps, and the ranking can depend on them. Here "
        f"η_t = 2/(max ‖x_i‖²·(1 + t/n)), for {steps:,} steps. A component counts as non-zero above ε, since the "
        "smoothed threshold never gives exactly 0.",
        ONLINE_SELECTION,
    ]
    return [Section("Sparse Kaczmarz", text, figures, _findings(errors, counts, int(np.count_nonzero(truth))))]


def _run(seed: int, full: bool) -> list[Section]:
    return reconstruct(64, 360, 2**18, 40, seed) if full else reconstruct(32, 360, 2**15, 2, seed)


tomography = Experiment(
    "tomography", "Six outputs of sparse Kaczmarz in tomography", paper.at("Section 5.2, Figures 3 and D.5"), _run
)
