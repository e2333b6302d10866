"""Section 7: a sparse picture from its line integrals, by the sparse Kaczmarz method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from boundcheck import Experiment
from boundcheck.figures import Finding, Image, Line, Plot, Section, Table
from boundcheck.methods.kaczmarz import sparse_sweep
from boundcheck.problems.mirrors import Sparse
from boundcheck.problems.tomography import parallel_beam, phantom
from theorems.lei2018.notation import paper

_MIRROR = Sparse(1, 1e-8)
_NOISE, _REPEATS, _CHUNK = 0.05, 8, 2**18
_FLAT = -0.1  # an exponent of the error above this is no convergence


@dataclass(frozen=True)
class _System:
    picture: np.ndarray
    rows: Any  # of length 1
    least: float  # σ_min(C_X)

    @staticmethod
    def of(size: int) -> _System:
        from scipy import sparse
        from scipy.sparse.linalg import LinearOperator, eigsh, norm

        rows = parallel_beam(size, 45 * size // 16, 2 * size)
        rows = sparse.csr_matrix(sparse.diags(1 / norm(rows, axis=1)) @ rows)
        covariance = LinearOperator((size**2,) * 2, lambda v: rows.T @ (rows @ v) / rows.shape[0], dtype=float)
        start = np.random.default_rng(0).standard_normal(size**2)
        return _System(phantom(size), rows, float(eigsh(covariance, 1, which="SA", tol=1e-2, ncv=60, v0=start)[0][0]))


@dataclass(frozen=True)
class _Outcome:
    """Means over the repeats, at each mark."""

    label: str
    marks: np.ndarray
    errors: np.ndarray
    counts: np.ndarray
    picture: np.ndarray  # the last iterate of the last repeat

    @property
    def exponent(self) -> float:
        """Of the error, over the last half decade of steps."""
        late = self.marks >= self.marks[-1] / 10**0.5
        return float(np.polyfit(np.log(self.marks[late]), np.log(self.errors[late]), 1)[0])

    @property
    def summary(self) -> str:
        return f"{self.label}: {self.errors[-1]:.3g}%, with the exponent {self.exponent:.2f} in t"


def _reconstruct(system: _System, theta: float, noise: float, steps: int, seed: int) -> _Outcome:
    truth, marks = system.picture.ravel(), np.unique(np.geomspace(100, steps, 48).round().astype(int))
    clean, readings = system.rows @ truth, np.zeros((len(marks), 2))
    for repeat in range(_REPEATS):
        random, dual, done = np.random.default_rng([seed, repeat]), np.zeros_like(truth), 0
        for reading, mark in zip(readings, marks, strict=True):
            while done < mark:
                t = np.arange(done + 1, min(mark, done + _CHUNK) + 1)
                drawn = random.integers(len(clean), size=len(t))
                targets = clean[drawn] * (1 + noise * random.standard_normal(len(t))) if noise else clean[drawn]
                dual = sparse_sweep(_MIRROR, system.rows, dual, drawn, targets, (1 + t * system.least) ** -theta)
                done = t[-1]
            w = _MIRROR.inverse(dual)
            reading += 100 * np.linalg.norm(w - truth) / np.linalg.norm(truth), np.sum(abs(w) > _MIRROR.epsilon)
    errors, counts = readings.T / _REPEATS
    return _Outcome(f"θ = {theta:g}", marks, errors, counts, w.reshape(system.picture.shape))


def _image(title: str, pixels: np.ndarray) -> Image:
    return Image(title, np.clip(pixels, 0, 1).round(3).tolist())


def _section(title: str, text: str, system: _System, outcomes: list[_Outcome], findings: list[Finding]) -> Section:
    marks, count = outcomes[0].marks.tolist(), np.count_nonzero(system.picture)
    errors = [Line(each.label, marks, each.errors.tolist()) for each in outcomes]
    counts = [Line(each.label, marks, each.counts.tolist()) for each in outcomes]
    counts.append(Line("the true picture", [marks[0], marks[-1]], [int(count)] * 2, "dashed"))
    rows = [[each.label, f"{each.errors[-1]:.3g}", f"{each.counts[-1]:,.0f}"] for each in outcomes]
    return Section(
        title,
        [text],
        [
            Plot("Relative error", "steps", "100·‖w_t − w†‖/‖w†‖", errors),
            Plot("Non-zero components", "steps", "components above ε", counts, ylog=False),
            Table(f"After {marks[-1]:,} steps", ["steps", "error, %", f"non-zeros (true: {count:,})"], rows),
            *(_image(f"The last iterate, {each.label}", each.picture) for each in outcomes),
        ],
        findings,
    )


def _with_noise(system: _System, steps: int, seed: int) -> Section:
    constant, root, inverse = outcomes = [_reconstruct(system, theta, _NOISE, steps, seed) for theta in (0, 0.5, 1)]
    findings = [
        Finding("A constant step (θ = 0) does not converge", constant.summary, constant.exponent > _FLAT),
        Finding(
            "θ = 1/2 and θ = 1 converge",
            f"{root.summary}; {inverse.summary}",
            max(root.exponent, inverse.exponent) < _FLAT,
        ),
        Finding(
            "θ = 1 converges faster than θ = 1/2",
            f"{inverse.errors[-1]:.3g}% against {root.errors[-1]:.3g}%",
            bool(inverse.errors[-1] < root.errors[-1]),
        ),
    ]
    text = f"Each measurement gets fresh Gaussian noise of {_NOISE:.0%} of its size. The paper does not give its level."
    return _section("Positive variance (Figure 2a)", text, system, outcomes, findings)


def _without_noise(system: _System, steps: int, seed: int) -> Section:
    constant, inverse, square = outcomes = [_reconstruct(system, theta, 0, steps, seed) for theta in (0, 1, 2)]
    resolution = 100 * _MIRROR.epsilon * len(system.picture) / np.linalg.norm(system.picture)  # of ε in every pixel
    findings = [
        Finding("θ = 2, whose steps have a finite sum, does not converge", square.summary, square.exponent > _FLAT),
        Finding(
            "θ = 0 and θ = 1 converge",
            f"{constant.summary}; {inverse.summary}",
            all(each.exponent < _FLAT or each.errors[-1] < resolution for each in (constant, inverse)),
        ),
        Finding(
            "θ = 0 converges faster than θ = 1",
            f"{constant.errors[-1]:.3g}% against {inverse.errors[-1]:.3g}%",
            bool(constant.errors[-1] < inverse.errors[-1]),
        ),
    ]
    text = f"The measurements are exact. An error under {resolution:.1g}%, that of ε in every pixel, counts as 0."
    return _section("Zero variance (Figure 2b)", text, system, outcomes, findings)


def _pages(size: int, seed: int) -> list[Section]:
    system = _System.of(size)
    steps = round(80 / system.least)  # the steps start to fall only at t = 1/σ_min
    text = [
        "The paper's system comes from the AIR toolbox. In its place stand a generated parallel-beam system and a "
        f"Shepp–Logan head of {size} × {size} pixels, with {system.rows.shape[0]:,} rays. The paper has 128 × 128 "
        "pixels and 92,160 rays.",
        "The method is (7.1) from w_1 = 0, with λ = 1, ε = 1e-8 and the steps η_t = (1 + t·σ_min)^(−θ), where σ_min = "
        f"{system.least:.3g} is the least eigenvalue of the covariance. Curves are means of {_REPEATS} runs.",
        f"A run counts as converging if, over its last half decade, the error falls faster than t^({_FLAT}). The map "
        "T_{λ,ε} gives no exact zeros, so a component counts as non-zero if its size is above ε.",
    ]
    setting = Section("The problem", text, [_image("The true picture", system.picture)])
    return [setting, _with_noise(system, steps, seed), _without_noise(system, steps, seed)]


tomography = Experiment(
    "tomography",
    "Tomography by the sparse Kaczmarz method",
    paper.at("Section 7, Figure 2"),
    lambda seed, full: _pages(128 if full else 32, seed),
)
