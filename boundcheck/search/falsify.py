"""The search for a counterexample, or for the tightest case. Nothing in it is written for one statement."""

from __future__ import annotations

import math
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from boundcheck import symbols
from boundcheck.engines import spectral
from boundcheck.engines.plan import Plan, names
from boundcheck.engines.run import MOMENTS, Run
from boundcheck.problems.family import Family
from boundcheck.search import units
from boundcheck.search.archive import LONG, Archive
from boundcheck.search.draw import EDGES, Drawer
from boundcheck.search.effort import Effort
from boundcheck.search.envelope import Curve
from boundcheck.search.evaluation import OUTSIDE, CaseEvaluation, Evaluator
from boundcheck.search.parts import View
from boundcheck.search.refine import Climb
from boundcheck.search.scaling_study import ScalingStudy
from boundcheck.search.scheduler import IslandScheduler, Refuted, score_of
from boundcheck.search.space import Point, Space

# The budgets below are of two kinds. Single cases spend shares of the effort's evaluations, and islands spend shares
# of its seconds, which a model of their costs counts.

# Cases that are given: kept ones, and data sets.
_SAMPLE_OF_KEPT = (False, True) * 2  # draws for what a kept case leaves open, in the interior and on the edge
_DATA_BUDGET, _MOST_DATA_BUDGET = 0.05, 3  # of the evaluations: for each case on a data set, and for all of them
_DATA_DRAWS = 4  # for each case that is asked for

# Phase 1: random single cases.
_FIRST_LOOK = 0.02  # of the evaluations, where islands follow
_FIRST_CASES = 25  # admissible ones before the islands, for the unit check and for the terms that dominate
_EXPLORING = 0.3  # of the evaluations, where no islands follow
_EXPLORING_A_CONDITION = 0.6  # the same for a claim that compares no two sides
_SPARE_CASES = 1.05  # times the cases that `supported` needs, since some are later dismissed as rounding
_MOST_EXPLORING = 4  # times the evaluations: when to give up on finding enough admissible cases
_REPEATS = 60  # draws in a row that were all seen before: the space is finite, and done
_DRAWS_BEFORE_DESCENT = 150  # with no admissible case. Then local searches descend towards the assumptions
_DESCENTS, _DESCENT_BUDGET = 3, 150  # how many, from the nearest draws, and the evaluations of each
_DRAWS_BEFORE_GIVING_UP = 600  # with no admissible case
_SELDOM, _FAIR_SAMPLE = 0.25, 20  # a lower share of admissible cases, in more draws than these, makes them rare
_NEARBY = 0.7  # of the draws, that then stay near an admissible case

# Phase 1, continued: the unit check.
_EVALUATIONS_PER_UNIT_CHECK = 500  # of the effort, for each family whose units are measured
_CHEAP, _ORDINARY = 8, 200  # the most evaluations, and the largest size of a log ratio, of a case that serves for it
_MILD_SCALES = (1e-4, 1e4)
_FAR_SCALES = (1e-3, 1e3, 1e-8, 1e8, 1e-20, 1e20)  # tried instead if a term's units are off

# Phase 2: islands and envelopes.
_SEEDS = 8  # of the best evaluations, whose strata get an island
_RACE = 0.4  # of the seconds. A race screens random points for about as long again
_HORIZONS, _SIZES, _AXES = 0.33, 0.06, 0.06  # of the seconds, for each kind of envelope
_GROWTH_BUDGET = 5  # times the seconds, for following one envelope that rises
_INCUMBENTS = 2  # of the islands' best exact cases, and of their best sampled ones, that enter the archive
_SAMPLED_LEAD = 0.02  # of log ratio, over the best exact case, below which a sampled one's lead may be noise
_IN_ANY_AXES = [each(0).measure for each in (symbols.gap, symbols.distance2)]  # measures that a rotation keeps

# Phase 3: each branch and term by itself.
_PART_BUDGET, _FAMILIES_OF_A_PART = 0.35, 2  # of the seconds for each part, and on how many families
_LEAST_PART_SECONDS = 0.1  # below which a part's envelope is too rough to be of use
_NEARLY_VANISHING = 1e-3  # a share of the bound at which √(share·n) reaches 1 within the horizons that are tried
_FAR_HIGHER = math.log(10)  # a gain in log ratio that is more than a few levels of the horizon give

# Phase 4: long runs from random points.
_LATE_START_BUDGET = 0.6  # of the seconds
_LEAST_LATE_START_SECONDS = 0.5  # below which it is of no use

# Phase 5: local searches from single cases.
_REFINING, _BRANCHES = 0.5, 0.15  # of the evaluations: against the whole bound, and against its branches
_BESIDE_SAMPLING = 0.1  # of the evaluations, where islands sample: single cases may have exact second moments
_POLISH = 0.02  # of the evaluations, for the islands' best case
_UNTRACED_HORIZONS = 0.6  # of the seconds, for the horizon's envelope where nothing can be traced
_COST_WEIGHT = 0.1  # of log ratio, that a start must gain for each factor e in its cost
_CLIMB_BUDGET, _FEWEST_CLIMBS, _MOST_CLIMBS = 130, 3, 40  # the evaluations of a short climb, and how many are started
_JUMPING = 0.3  # of the climbs' budget, for the first jumps to corners
_ROUNDS = ((0.45, 2), (0.7, 5), (1, _MOST_CLIMBS))  # a share of what is left, for the best climb in every so many
_LEFT_FOR_A_RESTART = 0.1  # of the climbs' budget. While more is left, they restart near the best case
_NEIGHBOURS, _RESTART_BUDGET = 12, 250  # the draws from whose best a restart begins, and its evaluations

# Phase 6: by how much a refuted bound fails.
_ONCE_REFUTED = 0.35  # of the seconds: enough to tell a wrong constant from a wrong rate
_MEASURING = 0.15  # of the evaluations, where there are no islands
_BEYOND_REPAIR = 10  # a log ratio past which no constant mends a bound, so the search need not measure further


class Search:
    """Searches one statement's cases for a counterexample, within an effort. What it finds is in `archive`.

    `run` goes through these phases, and stops seeking at the first counterexample:

    1. Draw single random cases (`explore`), and rescale some to test the units (`check_units`).
    2. Race islands, and take the envelopes over the horizon, the sizes and the steps (`_with_populations`).
    3. Do the same against each branch and term of the bound by itself (`_part_by_part`).
    4. Race fresh islands on long runs alone (`_start_late`).
    5. Search the families that cannot be traced, by draws and local searches (`_one_at_a_time`).
    6. If the claim is refuted, measure by how much it fails (`_measure`).

    An identity or a logical condition has no ratio to raise, and gets the random draws alone. The seed and the
    statement's name fix every draw.
    """

    def __init__(self, plan: Plan, effort: Effort, seed: int) -> None:
        self.plan, self.effort = plan, effort
        self.random = np.random.default_rng([seed, zlib.crc32(plan.statement.name.encode())])
        self.space = Space(plan)
        self.evaluator = Evaluator(self.space, effort, seed)
        self.drawer = Drawer(self.space, self.random)
        self.archive = Archive(self.evaluator, self.random)
        self.scheduler = IslandScheduler(self.archive, self.drawer)
        self.scaling_study = ScalingStudy(self.scheduler, _GROWTH_BUDGET * effort.seconds)
        self.families = [family for family in plan.families if family.share and not family.data_variable]
        if not self.families:  # a class that is given by its worst cases alone
            self.families = [family.but(share=1) for family in plan.families if family.function_class is not None]
        self._parts: list[ScalingStudy] = []
        self.exhausted, self._seeking = False, True
        self.unit_notes: list[str] = []
        self._ordered = any(comparison.sense for comparison in plan.comparisons)

    def attempt(self, point: Point, kind: str = "search") -> CaseEvaluation:
        """Evaluate a point and record it. Raises `Refuted` when a "search" point has no reason to go on."""
        evaluation = self.archive.enter(self.evaluator.evaluate(point, kind))
        if self.archive.counterexample and kind == "search" and (self._seeking or evaluation.score > _BEYOND_REPAIR):
            raise Refuted
        return evaluation

    def given(self, cases: Sequence[Mapping[str, Any]], kind: str) -> None:
        """Try cases that are given by their values. What one leaves open is drawn at random, several times."""
        for values in cases:
            family, case = self.plan.read_case(values, complete=False)
            if not self.plan.covers(family):
                continue
            if all(name in case for name in (*family.variables, *self.plan.parameters)):
                self.archive.enter_exact(self.space.point(family, case), kind)
                continue
            known = family.but()
            known.variables = {name: family.variables[name] for name in family.variables if name in values}
            case = {name: value for name, value in case.items() if name in values}
            for edge in _SAMPLE_OF_KEPT:
                rest = self.drawer.point(family, edge, known.sizes_of(case))
                self.attempt(self.space.point(family, case, rest), kind)

    def on_data(self, references: Mapping[Family, Sequence[str]], count: int) -> None:
        """Try `count` admissible cases on each data set, as far as a limit on the draws and on the cost allows."""
        for family, listed in references.items():
            for reference in listed:
                allowed = self.effort.evaluations * min(count * _DATA_BUDGET, _MOST_DATA_BUDGET)
                found, end = 0, self.evaluator.spent + allowed
                for draw in range(_DATA_DRAWS * count):
                    point = self.drawer.point(family, edge=draw % 2 == 1)
                    before = len(self.archive.evaluations)
                    self.attempt(point.but(values={family.data_variable: reference}, sampled=True), "data")
                    found += len(self.archive.evaluations) - before
                    if found >= count or (found and self.evaluator.spent > end):
                        break

    def explore(self, budget: float, families: Sequence[Family], needed: float) -> None:
        """Draw single cases until the budget is spent, and `needed` admissible ones are on record."""
        archive, evaluator = self.archive, self.evaluator
        shares = np.array([family.share for family in families], dtype=float)
        start, draws, repeats, hits = evaluator.spent, 0, 0, 0
        while families and not self.exhausted:
            spent, enough = evaluator.spent - start, len(archive.evaluations) >= needed * _SPARE_CASES
            hopeless = spent >= _MOST_EXPLORING * self.effort.evaluations
            if hopeless or (enough and (spent >= budget or archive.counterexample)):
                break
            if draws == _DRAWS_BEFORE_DESCENT and not hits:
                self._enter_assumptions()
            elif draws > _DRAWS_BEFORE_GIVING_UP and not archive.evaluations:
                break
            edge = self.random.random() < EDGES
            if (
                archive.evaluations
                and hits < _SELDOM * draws
                and draws > _FAIR_SAMPLE
                and self.random.random() < _NEARBY
            ):
                point = self.drawer.near(archive.evaluations[self.random.integers(len(archive.evaluations))].point)
            else:
                point = self.drawer.point(families[self.random.choice(len(shares), p=shares / shares.sum())], edge)
            if spent >= budget:  # only the count is short now, so keep the runs short too
                point = point.but(
                    positions={n: min(p, 1) for n, p in point.positions.items() if n == self.plan.horizon}
                )
            before = len(archive.evaluations)
            admissible = self.attempt(point, "edge" if edge else "random").admissible
            draws, hits = draws + 1, hits + admissible
            repeats = 0 if len(archive.evaluations) > before else repeats + admissible
            self.exhausted = repeats >= _REPEATS

    def _enter_assumptions(self) -> None:
        """No draw was admissible: minimize how far outside the assumptions the nearest ones are."""
        for start in sorted(self.archive.outside, key=lambda evaluation: -evaluation.score)[:_DESCENTS]:
            if start.parameters or not self.plan.parameters:
                descent = Climb(
                    self.evaluator, lambda p: self.attempt(p, "edge"), start, self.random, lambda evaluation: 0
                )
                descent.run(_DESCENT_BUDGET)

    def _starts(self, count: int, families: Sequence[Family] = ()) -> list[CaseEvaluation]:
        """Choose the starts of local searches: the best evaluations that differ in family, choices, size or horizon."""
        groups: dict[Any, CaseEvaluation] = {}
        usable = [evaluation for evaluation in self.archive.evaluations if not evaluation.point.family.data_variable]
        usable = [evaluation for evaluation in usable if evaluation.point.family in families] or usable
        usable = [evaluation for evaluation in usable if not evaluation.is_sampled] or usable

        def priority(evaluation: CaseEvaluation) -> float:
            return evaluation.score - _COST_WEIGHT * math.log(evaluation.cost)

        for evaluation in sorted(usable, key=priority, reverse=True):
            point = evaluation.point
            words = [value for value in point.values.values() if isinstance(value, str)]
            length = min(round(2 * point.positions.get(self.plan.horizon or "", 0)), 3)
            size = min(sum(point.family.sizes_of(point.values).values()) - len(point.family.sizes), 2)
            groups.setdefault((point.family.name, *words, length, size, evaluation.dominant), evaluation)
        ranked, seen = list[tuple[int, int, CaseEvaluation]](), Counter[str]()
        for evaluation in groups.values():  # each family's best comes early
            ranked.append((seen[evaluation.point.family.name] // 2, len(ranked), evaluation))
            seen[evaluation.point.family.name] += 1
        return [evaluation for *_, evaluation in sorted(ranked)[:count]]

    def check_units(self) -> None:
        """Note the terms whose units differ from the error's, and try good cases at other scales.

        A bound with wrong units can hold at unit scale, and fail far from it.
        """
        reals = [name for name in self.plan.parameters if not self.plan.is_integer(name)]

        def generic(evaluation: CaseEvaluation) -> bool:
            values = [np.ravel(evaluation.point.values[name]) for name in evaluation.point.numbers()]
            usual = all(np.all(part != 0) for part in values) and all(map(evaluation.parameters.get, reals))
            ordinary = evaluation.cost < _CHEAP and abs(evaluation.score) < _ORDINARY
            return usual and ordinary and not evaluation.point.family.data_variable

        samples = {
            evaluation.point.family.name: evaluation
            for evaluation in reversed(self.archive.evaluations)
            if generic(evaluation)
        }
        samples = dict(list(samples.items())[-max(2, round(self.effort.evaluations / _EVALUATIONS_PER_UNIT_CHECK)) :])
        with np.errstate(all="ignore"):
            found = {
                m.term: m.text for evaluation in samples.values() for m in units.mismatches(self.evaluator, evaluation)
            }
        self.unit_notes = list(found.values())
        cheap = [evaluation for evaluation in self._starts(_SEEDS) if evaluation.cost < _CLIMB_BUDGET]
        starts = [*cheap[: _SEEDS // 2], *samples.values()] if found else cheap[:1]
        for evaluation in starts:
            for _, direction in units.directions(evaluation.point):
                for factor in _FAR_SCALES if found else _MILD_SCALES:
                    if not self.archive.counterexample or factor in _MILD_SCALES:
                        self.attempt(units.rescaled(self.evaluator, evaluation, direction, factor), "rescaled")

    def refine(self, budget: float, families: Sequence[Family] = ()) -> None:
        """Run many short local searches, and then longer ones from the best of them (successive halving)."""
        end = self.evaluator.spent + budget
        count = max(_FEWEST_CLIMBS, min(round(budget / _CLIMB_BUDGET), _MOST_CLIMBS))
        climbs = [Climb(self.evaluator, self.attempt, start, self.random) for start in self._starts(count, families)]
        for climb in climbs:
            climb.jump(_JUMPING * budget / len(climbs))
        for share, among in _ROUNDS:
            kept = max(1, round(count / among))
            climbs = sorted(climbs, key=lambda climb: -climb.merit(climb.best))[:kept]
            left = end - self.evaluator.spent
            for climb in climbs:
                climb.run(share * left / len(climbs))
        # If the climbs converged early, restart near the best.
        while climbs and (left := end - self.evaluator.spent) > _LEFT_FOR_A_RESTART * budget:
            neighbours = [self.attempt(self.drawer.near(climbs[0].best.point)) for _ in range(_NEIGHBOURS)]
            climb = Climb(
                self.evaluator, self.attempt, max(neighbours, key=lambda evaluation: evaluation.score), self.random
            )
            climb.run(min(left, _RESTART_BUDGET))
            climbs = [max(climbs[0], climb, key=lambda climb: climb.merit(climb.best))]

    def refine_branches(self, budget: float) -> None:
        """Run a local search against each branch of a bound that is a min or a max."""
        evaluations = [
            evaluation
            for evaluation in self.archive.evaluations
            if evaluation.branches and not evaluation.point.family.data_variable
        ]
        if not evaluations:
            return
        for branch in range(len(self.evaluator.parts.branches)):

            def key(evaluation: CaseEvaluation, branch: int = branch) -> float:
                return evaluation.branches[branch] if evaluation.branches else evaluation.score + OUTSIDE

            Climb(self.evaluator, self.attempt, max(evaluations, key=key), self.random, key).run(
                budget / len(evaluations[0].branches)
            )

    def _companions(self) -> list[Family]:
        """The families of quadratics in rotated axes, if the statement could tell them from diagonal ones.

        A linear method cannot tell. Code that reads the eigenvalues `h`, and a measure that depends on the axes, are
        not meant for them.
        """
        plan = self.plan
        if not plan.companions or not plan.needs or not self.archive.evaluations:
            return []
        own = {"spectrum", "problem", *(name for family in plan.companions for name in family.variables)}
        if own & {*plan.analysis.names, *(name for formula in plan.formulas for name in names(formula))}:
            return []
        if any(need.measure not in _IN_ANY_AXES for need in plan.needs):
            return []
        evaluation = self.archive.evaluations[0]
        scope = self.space.scope(evaluation.point)[1]
        scope.update({name: np.float64(value) for name, value in evaluation.parameters.items()})
        return [] if spectral.is_linear(Run(plan, scope)) else plan.companions

    def _with_populations(self, families: Sequence[Family], seconds: float) -> None:
        """Race islands on these families, and take the envelopes of the best."""
        scheduler = self.scheduler
        scheduler.race(families, self._starts(_SEEDS), _RACE * seconds)
        if not self.archive.counterexample and (companions := self._companions()):
            self.families += companions
            scheduler.race(companions, [], _RACE * seconds)
        self._look(self.scaling_study, seconds)

    def _look(self, scaling_study: ScalingStudy, seconds: float) -> None:
        """Take the envelopes over the horizon and, if the claim stands, over steps, condition numbers and sizes."""
        scaling_study.along_the_horizon(_HORIZONS * seconds, self.effort.reach)
        if not self.archive.counterexample:
            scaling_study.along_axes(_AXES * seconds)
            scaling_study.along_sizes(_SIZES * seconds)

    @property
    def curves(self) -> list[Curve]:
        """The claim's envelopes, and those of its parts that grow."""
        return self.scaling_study.curves + [
            each for part in self._parts for each in part.curves if each.trend == "grows"
        ]

    def _part_by_part(self) -> None:
        """Take the envelopes of each branch and term by itself."""
        seconds = _PART_BUDGET * self.effort.seconds
        best = self.scheduler.leaders(_SEEDS, lambda island: score_of(island.record()))
        families = list(dict.fromkeys(island.stratum.family for island in best))[:_FAMILIES_OF_A_PART]
        if not self.plan.needs or not families or seconds < _LEAST_PART_SECONDS:
            return
        for view in self.evaluator.parts.views():
            if any(curve.trend == "grows" for curve in self.curves) or self.archive.unsettled:
                break
            scaling_study = self._through(view, families, seconds)
            if not self._is_held_back(scaling_study, families, seconds):
                self._parts.append(scaling_study)

    def _through(self, view: View, families: Sequence[Family], seconds: float) -> ScalingStudy:
        """Search against one part of the claim, with islands of its own, and take that part's envelopes."""
        scaling_study = ScalingStudy(IslandScheduler(self.archive, self.drawer, view), _GROWTH_BUDGET * 2 * seconds)
        scaling_study.scheduler.race(families, [], _RACE * seconds)
        self._look(scaling_study, seconds)
        return scaling_study

    def _is_held_back(self, part: ScalingStudy, families: Sequence[Family], seconds: float) -> bool:
        """Whether a term's envelope grows only since the other terms are kept small, which forces a tiny step.

        Against D²/γ + γM²n, a step at which the second term has the share s gives a ratio of about √(s·n), until that
        nears 1. With a larger s, such an envelope levels off higher up, or at least gets far higher.
        """
        view, curve = part.scheduler.view, next((each for each in part.curves if each.trend == "grows"), None)
        if view is None or view.rest is None or curve is None:
            return False
        freer = self._through(replace(view, vanishing=_NEARLY_VANISHING), families, seconds)
        gain = max((each.scores[-1] for each in freer.curves), default=-math.inf) - curve.scores[-1]
        return bool(gain > (_FAR_HIGHER if freer.growing else 0))

    def _start_late(self) -> None:
        """Look for a failure that only long runs show, with fresh islands in the best stratum of each family.

        These islands have no part in the envelopes.
        """
        seconds = _LATE_START_BUDGET * self.effort.seconds
        growing = any(curve.trend == "grows" for curve in self.curves)
        if seconds >= _LEAST_LATE_START_SECONDS and self.plan.needs and self.plan.horizon and not growing:
            ranked = sorted(self.scheduler.living, key=lambda island: score_of(island.record(first=1)))
            strata = {each.stratum.family: each.stratum for each in ranked if each.scorer.together}
            IslandScheduler(self.archive, self.drawer).start_late(list(strata.values()), self.effort.reach, seconds)

    def _enter_incumbents(self) -> None:
        """Enter the islands' best cases in the archive, where the tightest is confirmed."""
        incumbents = self.scheduler.incumbents()
        exact = [each for each in incumbents if not each.sampled][:_INCUMBENTS]
        sampled = [each for each in incumbents if each.sampled][:_INCUMBENTS]
        to_beat = exact[0].score + _SAMPLED_LEAD if exact else -math.inf
        for sample in exact + [each for each in sampled if each.confirmed.score > to_beat]:
            self.scheduler.enter(sample)

    def _one_at_a_time(self) -> None:
        """Search the families that no island covers by single cases, and polish the best case of the others."""
        total, scheduler = self.effort.evaluations, self.scheduler
        left = [family for family in self.families if not scheduler.covers(family)]
        share = sum(family.share for family in left) / sum(family.share for family in self.families)
        if left:
            self.explore((_EXPLORING - _FIRST_LOOK) * share * total, left, self.effort.enough)
            self.refine(_REFINING * share * total, left)
            self.refine_branches(_BRANCHES * share * total)
        sampling = any(island.scorer.outcomes != 1 for island in scheduler.living)
        if sampling and any(evaluation.engine == MOMENTS for evaluation in self.archive.evaluations):
            self.refine(_BESIDE_SAMPLING * (1 - share) * total)
        elif scheduler.living and (best := self._starts(1)):
            Climb(self.evaluator, self.attempt, best[0], self.random).jump(_POLISH * total)
        if not scheduler.living and self.plan.horizon and self.plan.method:
            scheduler.alone(self._starts(2))
            self.scaling_study.along_the_horizon(_UNTRACED_HORIZONS * self.effort.seconds, self.effort.horizon)
            self._enter_incumbents()

    def _measure(self) -> None:
        """Find out by how much a refuted bound fails, and whether a constant would mend it."""
        self._seeking, self.scaling_study.growth_budget = False, 0
        found = self.archive.counterexample
        if found is None or not 0 < found.evaluation.score < _BEYOND_REPAIR or found.evaluation.exact_cost > LONG:
            return
        if self._together and not self.scaling_study.horizon:
            own = [family for family in self.families if family is found.evaluation.point.family]
            self._with_populations(own or self.families[:1], _ONCE_REFUTED * self.effort.seconds)
        self._enter_incumbents()
        if not self.scheduler.living:
            self.refine(_MEASURING * self.effort.evaluations)

    @property
    def _together(self) -> bool:
        """Whether populations can score the claim."""
        return self._ordered and all(comparison.sense for comparison in self.plan.comparisons)

    def run(self) -> None:
        """Run the phases in order. `archive.settle` then gives the outcome."""
        total = self.effort.evaluations
        if self._together:
            self.explore(_FIRST_LOOK * total, self.families, _FIRST_CASES)
        else:
            share = _EXPLORING if self.plan.comparisons else _EXPLORING_A_CONDITION
            self.explore(share * total, self.families, self.effort.enough)
        if not self._ordered or self.exhausted or not self.families:
            return
        self.check_units()
        with np.errstate(all="ignore"):
            with suppress(Refuted):
                if self._together and not self.archive.counterexample:
                    self._with_populations(self.families, self.effort.seconds)
                    self._enter_incumbents()
                if self._together and not self.archive.counterexample:
                    self._part_by_part()
                    self._start_late()
                if not self.archive.counterexample:
                    self._one_at_a_time()
            with suppress(Refuted):
                self._measure()
