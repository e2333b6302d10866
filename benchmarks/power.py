"""The power of the search: bounds cut to 2% under a known supremum must fall, and bounds 2% over it must stand.

Wrong rates must not be supported, hidden failures must be refuted, and true bounds must stand: see `search_claims`.
Each supremum comes from a closed form or from the literature, and never from boundcheck.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import boundcheck
from benchmarks.search_claims import FAILURES, TRUE_BOUNDS, WRONG_RATES
from boundcheck.jobs.workers import spread
from boundcheck.loading import catalogue
from boundcheck.search.record import PhaseRecord


@dataclass(frozen=True)
class Known:
    """sup error/bound over the statement's cases that meet `assume`."""

    statement: str
    bound: str
    supremum: float
    assume: tuple[str, ...] = ()


def _largest(function: Callable[[np.ndarray], np.ndarray], high: float) -> float:
    return float(function(np.linspace(high / 1e6, high, 1_000_001)).max())


def _averaged(steps: int) -> float:
    """Averaged descent with x = βh has gap·βN/r² = (1 − (1 − x)^N)²/(2Nx), for N from `steps` on.

    Its maximum falls along the even N and along the odd ones. At N = 3 it is 1/3, at x = 2.
    """

    def at(n: int) -> float:
        return _largest(lambda x: (1 - (1 - x) ** n) ** 2 / (2 * n * x), 2)

    return max(at(steps), at(steps + 1))


def _nesterov(steps: int) -> float:
    """With α = β and x = αh, gap·αN²/r² = sin²(Nω)(1 − x)^(N−1)/2, where sin²ω = x."""
    return _largest(lambda x: np.sin(steps * np.arcsin(np.sqrt(x))) ** 2 * (1 - x) ** (steps - 1) / 2, 1)


STANDS = ("supported", "proved")
_F, _C = "flammarion2015.", "classics."
KNOWN = [
    # The heavy ball has αh·η² = sin²(Nω)/(1 − αh/4), and the sine comes near 1 with αh near 1.
    Known(_F + "corollary1", "r**2/(alpha*N**2)", 2 / 3, ("beta == 0",)),
    Known(_F + "theorem2", "eta1**2/(alpha*h_i)", 4 / 3),
    Known(_F + "lemma4.corrected", "eta1**2/(alpha*h_i)", 4 / 3, ("N >= 100",)),
    Known(_F + "corollary1", "r**2/((alpha+beta)*N)", 1),
    Known(_F + "corollary1", "r**2/(beta*N)", _averaged(2), ("alpha == 0", "N >= 2")),
    Known(_F + "corollary1", "r**2/(beta*N)", _averaged(50), ("alpha == 0", "N >= 50")),
    Known(_F + "corollary1", "r**2/(alpha*N**2)", _nesterov(10), ("beta == alpha", "N == 10")),
    Known(_F + "corollary1", "L*r**2", 1 / 2),
    Known(_F + "theorem3", "r**2/(alpha*N**2) + 4*(alpha*N+beta)**2*trC/(alpha*N)", 2 / 3),
    # From θ*, one noisy step gives θ_2 = (α + β)ε/2, and α + β ≤ 2/L.
    Known(_F + "theorem3", "trC/L", 1 / 2, ("r == 0", "N == 2")),
    # Averaged descent from θ* has gap·N/tr(CH⁻¹) → 1/2 if βh ≤ 1.
    Known(_F + "theorem4.corrected", "trCHinv/N", 1 / 2, ("r == 0", "alpha == 0", "beta <= 1/L")),
    # With no noise and stable steps, the start is the worst iterate.
    Known(_F + "theorem4.sgd_damped", "L*r**2", 1 / 2, ("sigma == 0", "N <= 2")),
    Known(_F + "lemma3", "eta1**2/(alpha*h_i)", 1),
    Known(_F + "lemma5.corrected", "eta1/((alpha+beta)*h_i)", 2),
    Known(_F + "lemma7", "(2-beta*h_i)/(alpha*beta*h_i**2*(4-(alpha+2*beta)*h_i))", 1),
    Known(_C + "gradient_descent", "L*R**2/(4*n*L*gamma+2)", 1),
    Known(_C + "gradient_descent", "L*R**2/(4*n*L*gamma+2)", 1, ("n >= 20", "gamma == 1/L")),
    Known(_C + "proximal_point", "R**2/(4*gamma*n)", 1),
    Known(_C + "subgradient", "M*R/sqrt(n+1)", 1),
    Known(_C + "fast_gradient", "2*L*R**2/(n**2+5*n+6)", 1),
    Known(_C + "fast_proximal_gradient", "2*L*R**2/(n**2+5*n+2)", 1),
    Known(_C + "proximal_gradient", "max((1-L*gamma)**2, (1-mu*gamma)**2)**n*R**2", 1),
    Known(_C + "bregman_gradient", "D/(gamma*n)", 1),
    # A linear objective that the first step just fails to bring to its optimum.
    Known("flammarion2017.proposition1.corrected", "D/(gamma*n)", 1),
]


def verdict(index: int, factor: float, seed: int) -> str:
    known = KNOWN[index]
    multiplier = math.floor(factor * known.supremum * 1e6) / 1e6
    bound = f"{multiplier}*({known.bound})"
    return boundcheck.probe(known.statement, bound=bound, assume=known.assume, seed=seed, blind=True).verdict


def power(seeds: int = 20, seeds_over: int = 3, jobs: int = 2) -> list[dict[str, object]]:
    """For each bound, the share of seeds that refute it 2% under its supremum, and the false alarms 2% over."""
    indices, counts = range(len(KNOWN)), {0.98: seeds, 1.02: seeds_over}  # a bound that stands takes the whole search
    tasks = [(i, factor, seed) for i in indices for factor, count in counts.items() for seed in range(count)]
    verdicts = {tasks[position]: outcome for position, outcome in spread(verdict, tasks, jobs, None)}
    return [
        {
            "statement": KNOWN[i].statement,
            "bound": KNOWN[i].bound,
            "assume": list(KNOWN[i].assume),
            "refuted_under": sum(verdicts[i, 0.98, seed] == "refuted" for seed in range(seeds)) / seeds,
            "not_supported_over": sum(verdicts[i, 1.02, seed] not in STANDS for seed in range(seeds_over)),
        }
        for i in indices
    ]


_GROUPS = {"wrong rates": WRONG_RATES, "failures": FAILURES, "true bounds": TRUE_BOUNDS}


def outcome(group: str, name: str, seed: int) -> str:
    """The verdict, as a user's own statement gets it. A claim that stands while an envelope grows is "growing"."""
    effort = "quick" if name.endswith("quick") else "standard"
    result = boundcheck.check(_GROUPS[group][name].but(role="user"), effort=effort, seed=seed, blind=True)
    growing = result.verdict != "refuted" and any(each.trend == "grows" for each in result.envelopes)
    return "growing" if growing else result.verdict


def rates(seeds: int = 1, seeds_of_failures: int = 10, jobs: int = 2) -> dict[str, dict[str, dict[str, int]]]:
    """For each claim, how many seeds give each outcome."""
    counts = {group: seeds_of_failures if group == "failures" else seeds for group in _GROUPS}
    tasks = [(group, name, seed) for group in _GROUPS for name in _GROUPS[group] for seed in range(counts[group])]
    found = {group: {name: Counter[str]() for name in claims} for group, claims in _GROUPS.items()}
    for position, seen in spread(outcome, tasks, jobs, None):
        found[tasks[position][0]][tasks[position][1]][str(seen)] += 1
    return {group: {name: dict(each) for name, each in claims.items()} for group, claims in found.items()}


def record_of(group: str, name: str, seed: int) -> list[PhaseRecord]:
    """The phases of a blind check of one false claim."""
    if group == "known":
        known = KNOWN[int(name)]
        bound = f"{math.floor(0.98 * known.supremum * 1e6) / 1e6}*({known.bound})"
        return boundcheck.probe(known.statement, bound=bound, assume=known.assume, seed=seed, blind=True).phases
    statement = boundcheck.find(name) if group == "catalogue" else _GROUPS[group][name].but(role="user")
    return boundcheck.check(statement, seed=seed, blind=True).phases


def phases(seeds: int = 1, jobs: int = 2) -> dict[str, dict[str, float]]:
    """For each phase of the search, its work on false claims and the counterexamples that it found."""
    claims = [("known", str(index)) for index in range(len(KNOWN))]
    claims += [(group, name) for group in ("wrong rates", "failures") for name in _GROUPS[group]]
    claims += [("catalogue", entry.id) for entry in catalogue.select([]) if entry.statement.expected == "refuted"]
    totals = defaultdict[str, dict[str, float]](lambda: {"runs": 0, "seconds": 0, "counterexamples": 0})
    for _, record in spread(record_of, [(*claim, seed) for claim in claims for seed in range(seeds)], jobs, None):
        for phase in record:
            total = totals[phase.name]
            total["runs"] += 1
            total["seconds"] = round(total["seconds"] + phase.seconds, 2)
            total["counterexamples"] += phase.found_counterexample
    return dict(totals)
