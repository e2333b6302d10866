"""The phases that evaluate one case at a time: random draws, the unit check and local searches."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from boundcheck.problems.family import Family
from boundcheck.search import units
from boundcheck.search.draw import EDGES
from boundcheck.search.evaluation import OUTSIDE, CaseEvaluation
from boundcheck.search.falsify import Search
from boundcheck.search.refine import Climb

# Random draws.
_SPARE_CASES = 1.05  # times the cases that `supported` needs, since some are later dismissed as rounding
_MOST_EXPLORING = 4  # times the evaluations: when to give up on finding enough admissible cases
_REPEATS = 60  # draws in a row that were all seen before: the space is finite, and done
_DRAWS_BEFORE_DESCENT = 150  # with no admissible case. Then local searches descend towards the assumptions
_DESCENTS, _DESCENT_BUDGET = 3, 150  # how many, from the nearest draws, and the evaluations of each
_DRAWS_BEFORE_GIVING_UP = 600  # with no admissible case
_SELDOM, _FAIR_SAMPLE = 0.25, 20  # a lower share of admissible cases, in more draws than these, makes them rare
_NEARBY = 0.7  # of the draws, that then stay near an admissible case

# The unit check.
_EVALUATIONS_PER_UNIT_CHECK = 500  # of the effort, for each family whose units are measured
_CHEAP, _ORDINARY = 8, 200  # the most evaluations, and the largest size of a log ratio, of a case that serves for it
_MILD_SCALES = (1e-4, 1e4)
_FAR_SCALES = (1e-3, 1e3, 1e-8, 1e8, 1e-20, 1e20)  # tried instead if a term's units are off
_RESCALED = 8  # of the best evaluations, among which cheap ones are chosen for that

# Local searches.
_CLIMB_BUDGET, _FEWEST_CLIMBS, _MOST_CLIMBS = 130, 3, 40  # the evaluations of a short climb, and how many are started
_JUMPING = 0.3  # of the climbs' budget, for the first jumps to corners
_ROUNDS = ((0.45, 2), (0.7, 5), (1, _MOST_CLIMBS))  # a share of what is left, for the best climb in every so many
_LEFT_FOR_A_RESTART = 0.1  # of the climbs' budget. While more is left, they restart near the best case
_NEIGHBOURS, _RESTART_BUDGET = 12, 250  # the draws from whose best a restart begins, and its evaluations


def explore(search: Search, budget: float, families: Sequence[Family], needed: float) -> None:
    """Draw single cases until the budget is spent, and `needed` admissible ones are on record."""
    archive, evaluator = search.archive, search.evaluator
    shares = np.array([family.share for family in families], dtype=float)
    start, draws, repeats, hits = evaluator.spent, 0, 0, 0
    while families and not search.exhausted:
        spent, enough = evaluator.spent - start, len(archive.evaluations) >= needed * _SPARE_CASES
        hopeless = spent >= _MOST_EXPLORING * search.effort.evaluations
        if hopeless or (enough and (spent >= budget or archive.counterexample)):
            break
        if draws == _DRAWS_BEFORE_DESCENT and not hits:
            _enter_assumptions(search)
        elif draws > _DRAWS_BEFORE_GIVING_UP and not archive.evaluations:
            break
        edge = search.random.random() < EDGES
        if archive.evaluations and hits < _SELDOM * draws and draws > _FAIR_SAMPLE and search.random.random() < _NEARBY:
            point = search.drawer.near(archive.evaluations[search.random.integers(len(archive.evaluations))].point)
        else:
            point = search.drawer.point(families[search.random.choice(len(shares), p=shares / shares.sum())], edge)
        if spent >= budget:  # only the count is short now, so keep the runs short too
            point = point.but(positions={n: min(p, 1) for n, p in point.positions.items() if n == search.plan.horizon})
        before = len(archive.evaluations)
        admissible = search.attempt(point, "edge" if edge else "random").admissible
        draws, hits = draws + 1, hits + admissible
        repeats = 0 if len(archive.evaluations) > before else repeats + admissible
        search.exhausted = repeats >= _REPEATS


def _enter_assumptions(search: Search) -> None:
    """No draw was admissible: minimize how far outside the assumptions the nearest ones are."""
    for start in search.archive.outside[:_DESCENTS]:
        if start.parameters or not search.plan.parameters:
            descent = Climb(
                search.evaluator, lambda p: search.attempt(p, "edge"), start, search.random, lambda evaluation: 0
            )
            descent.run(_DESCENT_BUDGET)


def check_units(search: Search) -> None:
    """Note the terms whose units differ from the error's, and try good cases at other scales.

    A bound with wrong units can hold at unit scale, and fail far from it.
    """
    reals = [name for name in search.plan.parameters if not search.plan.is_integer(name)]

    def generic(evaluation: CaseEvaluation) -> bool:
        values = [np.ravel(evaluation.point.values[name]) for name in evaluation.point.numbers()]
        usual = all(np.all(part != 0) for part in values) and all(map(evaluation.parameters.get, reals))
        ordinary = evaluation.cost < _CHEAP and abs(evaluation.score) < _ORDINARY
        return usual and ordinary and not evaluation.point.family.data_variable

    samples = {
        evaluation.point.family.name: evaluation
        for evaluation in reversed(search.archive.evaluations)
        if generic(evaluation)
    }
    samples = dict(list(samples.items())[-max(2, round(search.effort.evaluations / _EVALUATIONS_PER_UNIT_CHECK)) :])
    with np.errstate(all="ignore"):
        found = {
            m.term: m.text for evaluation in samples.values() for m in units.mismatches(search.evaluator, evaluation)
        }
    search.unit_notes = list(found.values())
    cheap = [evaluation for evaluation in search.starts(_RESCALED) if evaluation.cost < _CLIMB_BUDGET]
    starts = [*cheap[: _RESCALED // 2], *samples.values()] if found else cheap[:1]
    for evaluation in starts:
        for _, direction in units.directions(evaluation.point):
            for factor in _FAR_SCALES if found else _MILD_SCALES:
                if not search.archive.counterexample or factor in _MILD_SCALES:
                    search.attempt(units.rescaled(search.evaluator, evaluation, direction, factor), "rescaled")


def refine(search: Search, budget: float, families: Sequence[Family] = ()) -> None:
    """Run many short local searches, and then longer ones from the best of them (successive halving)."""
    end = search.evaluator.spent + budget
    count = max(_FEWEST_CLIMBS, min(round(budget / _CLIMB_BUDGET), _MOST_CLIMBS))
    climbs = [Climb(search.evaluator, search.attempt, start, search.random) for start in search.starts(count, families)]
    for climb in climbs:
        climb.jump(_JUMPING * budget / len(climbs))
    for share, among in _ROUNDS:
        kept = max(1, round(count / among))
        climbs = sorted(climbs, key=lambda climb: -climb.merit(climb.best))[:kept]
        left = end - search.evaluator.spent
        for climb in climbs:
            climb.run(share * left / len(climbs))
    # If the climbs converged early, restart near the best.
    while climbs and (left := end - search.evaluator.spent) > _LEFT_FOR_A_RESTART * budget:
        neighbours = [search.attempt(search.drawer.near(climbs[0].best.point)) for _ in range(_NEIGHBOURS)]
        climb = Climb(
            search.evaluator, search.attempt, max(neighbours, key=lambda evaluation: evaluation.merit), search.random
        )
        climb.run(min(left, _RESTART_BUDGET))
        climbs = [max(climbs[0], climb, key=lambda climb: climb.merit(climb.best))]


def refine_branches(search: Search, budget: float) -> None:
    """Run a local search against each branch of a bound that is a min or a max."""
    evaluations = [
        evaluation
        for evaluation in search.archive.evaluations
        if evaluation.branches and not evaluation.point.family.data_variable
    ]
    if not evaluations:
        return
    for branch in range(len(search.evaluator.parts.branches)):

        def key(evaluation: CaseEvaluation, branch: int = branch) -> float:
            return evaluation.branches[branch] if evaluation.branches else evaluation.score + OUTSIDE

        Climb(search.evaluator, search.attempt, max(evaluations, key=key), search.random, key).run(
            budget / len(evaluations[0].branches)
        )
