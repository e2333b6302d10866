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
from boundcheck.engines.run import Run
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

_BEYOND_REPAIR = 10  # a log ratio past which no constant mends a bound, so the search need not measure further
_REPEATS = 60  # draws in a row that were all seen before: the space is finite, and done
_SPARE_CASES = 1.05  # times the cases that `supported` needs, since some are later dismissed as rounding
_MOST_EXPLORING = 4  # times the effort's evaluations: when to give up on finding enough admissible cases
_UNTIL_DESCENT, _UNTIL_DESPAIR = 150, 600  # draws with no admissible case: then descend to one; then stop
_DESCENTS = 3  # from the draws that are nearest to the assumptions
_SELDOM, _FAIR_SAMPLE, _NEARBY = 0.25, 20, 0.7  # if so few of so many draws are admissible, this share stays near one
_SAMPLE_OF_KEPT = (False, True) * 2  # draws for what a kept case leaves open, in the interior and on the edge
_DATA_BUDGET, _MOST_DATA_BUDGET, _DATA_DRAWS = 0.05, 3, 4  # of the evaluations for a case, and in all; draws for a case
_COST_WEIGHT = 0.1  # of log ratio, that a start must gain for each factor e in its cost
_CHEAP, _ORDINARY = 8, 200  # the most evaluations, and the largest size of a log ratio, of a case for the unit check
_MILD_SCALES, _FAR_SCALES = (1e-4, 1e4), (1e-3, 1e3, 1e-8, 1e8, 1e-20, 1e20)  # the second if a term's units are off
_A_CLIMB, _FEWEST_CLIMBS, _MOST_CLIMBS = 130, 3, 40  # the evaluations of a short climb, and how many are started
_JUMPING = 0.3  # of the climbs' budget, for the first jumps to corners
_ROUNDS = ((0.45, 2), (0.7, 5), (1, _MOST_CLIMBS))  # of what is left, spent on the best climb in every so many
_NEIGHBOURS, _A_RESTART, _WORTH_A_RESTART = 12, 250, 0.1  # draws to restart from, its evaluations, the budget left
_FIRST_CASES = 25  # single ones before populations, for the unit check and for the terms that dominate
_A_UNIT_CHECK = 500  # evaluations of the effort, for each family whose units are measured
_INCUMBENTS = 2  # of the populations' best exact cases, and of their best sampled ones, that go on record
_A_LEAD = 0.02  # of log ratio, over the best exact case, below which a sampled one's lead may be noise
_SEEDS = 8  # of the best evaluations, whose strata get an island
_IN_ANY_AXES = [each(0).measure for each in (symbols.gap, symbols.distance2)]  # what does not depend on the axes

# Shares of the effort's evaluations, for single cases.
_FIRST_LOOK, _EXPLORING, _EXPLORING_A_CONDITION = 0.02, 0.3, 0.6  # before populations; in all without them
_REFINING, _BRANCHES, _MEASURING = 0.5, 0.15, 0.15  # the last is for how far a refuted bound fails
_BESIDE_SAMPLING = 0.1  # of those, where populations sample: single cases may have exact second moments
_POLISH = 0.02  # for the best case of the populations
# Shares of the effort's seconds, for populations. A race screens random points for about as long again.
_RACE, _HORIZONS, _SIZES, _AXES = 0.4, 0.33, 0.06, 0.06
_ONCE_REFUTED = 0.35  # of all those: enough to tell a wrong constant from a wrong rate
_A_PART, _FAMILIES_OF_A_PART = 0.35, 2  # for each branch or term by itself, and on how many families
_WORTH_A_PART = 0.1  # seconds, below which a part's envelope is too rough to be of use
_NEARLY_VANISHING = 1e-3  # a share of the bound at which √(share·n) reaches 1 within the horizons that are tried
_FAR_HIGHER = math.log(10)  # more than a few levels of the horizon give
_A_LATE_START, _WORTH_A_LATE_START = 0.6, 0.5  # for long runs from random points; the least seconds of any use
_ALONE = 0.6  # for the horizon's envelope, where nothing can be traced
_GROWTH_BUDGET = 5  # for following one growth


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
                found, end = (
                    0,
                    self.evaluator.spent + self.effort.evaluations * min(count * _DATA_BUDGET, _MOST_DATA_BUDGET),
                )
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
            if draws == _UNTIL_DESCENT and not hits:
                self._enter_assumptions()
            elif draws > _UNTIL_DESPAIR and not archive.evaluations:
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
                descent.run(_UNTIL_DESCENT)

    def _starts(self, count: int, families: Sequence[Family] = ()) -> list[CaseEvaluation]:
        """Choose the starts of local searches: the best evaluations that differ in family, choices, size or horizon."""
        groups: dict[Any, CaseEvaluation] = {}
        usable = [evaluation for evaluation in self.archive.evaluations if not evaluation.point.family.data_variable]
        usable = [evaluation for evaluation in usable if evaluation.point.family in families] or usable
        usable = [evaluation for evaluation in usable if evaluation.engine != "sampling"] or usable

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
        samples = dict(list(samples.items())[-max(2, round(self.effort.evaluations / _A_UNIT_CHECK)) :])
        with np.errstate(all="ignore"):
            found = {
                m.term: m.text for evaluation in samples.values() for m in units.mismatches(self.evaluator, evaluation)
            }
        self.unit_notes = list(found.values())
        starts = [evaluation for evaluation in self._starts(_SEEDS) if evaluation.cost < _A_CLIMB][
            : _SEEDS // 2 if found else 1
        ]
        starts += list(samples.values()) if found else []
        for evaluation in starts:
            for _, direction in units.directions(evaluation.point):
                for factor in _FAR_SCALES if found else _MILD_SCALES:
                    if not self.archive.counterexample or factor in _MILD_SCALES:
                        self.attempt(units.rescaled(self.evaluator, evaluation, direction, factor), "rescaled")

    def refine(self, budget: float, families: Sequence[Family] = ()) -> None:
        """Run many short local searches, and then longer ones from the best of them (successive halving)."""
        end = self.evaluator.spent + budget
        count = max(_FEWEST_CLIMBS, min(round(budget / _A_CLIMB), _MOST_CLIMBS))
        climbs = [Climb(self.evaluator, self.attempt, start, self.random) for start in self._starts(count, families)]
        for climb in climbs:
            climb.jump(_JUMPING * budget / len(climbs))
        for share, among in _ROUNDS:
            kept = max(1, round(count / among))
            climbs = sorted(climbs, key=lambda climb: -climb.merit(climb.best))[:kept]
            left = end - self.evaluator.spent
            for climb in climbs:
                climb.run(share * left / len(climbs))
        while (
            climbs and (left := end - self.evaluator.spent) > _WORTH_A_RESTART * budget
        ):  # converged early: restart nearby
            neighbours = [self.attempt(self.drawer.near(climbs[0].best.point)) for _ in range(_NEIGHBOURS)]
            climb = Climb(
                self.evaluator, self.attempt, max(neighbours, key=lambda evaluation: evaluation.score), self.random
            )
            climb.run(min(left, _A_RESTART))
            climbs = [max(climbs[0], climb, key=lambda climb: climb.merit(climb.best))]

    def refine_branches(self, budget: float) -> None:
        """Run a local search against each branch of a bound that is a min or a max."""
        evaluations = [
            evaluation
            for evaluation in self.archive.evaluations
            if evaluation.branches and not evaluation.point.family.data_variable
        ]
        for branch in range(len(self.evaluator.parts.branches)) if evaluations else ():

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
        seconds = _A_PART * self.effort.seconds
        best = self.scheduler.leaders(_SEEDS, lambda island: score_of(island.record()))
        families = list(dict.fromkeys(island.stratum.family for island in best))[:_FAMILIES_OF_A_PART]
        for view in self.evaluator.parts.views() if self.plan.needs and families and seconds >= _WORTH_A_PART else ():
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
        seconds, growing = _A_LATE_START * self.effort.seconds, any(curve.trend == "grows" for curve in self.curves)
        if seconds >= _WORTH_A_LATE_START and self.plan.needs and self.plan.horizon and not growing:
            ranked = sorted(self.scheduler.living, key=lambda island: score_of(island.record(first=1)))
            strata = {each.stratum.family: each.stratum for each in ranked if each.scorer.together}
            IslandScheduler(self.archive, self.drawer).start_late(list(strata.values()), self.effort.reach, seconds)

    def _enter_incumbents(self) -> None:
        """Enter the islands' best cases in the archive, where the tightest is confirmed."""
        incumbents = self.scheduler.incumbents()
        exact = [each for each in incumbents if not each.sampled][:_INCUMBENTS]
        sampled = [each for each in incumbents if each.sampled][:_INCUMBENTS]
        to_beat = exact[0].score + _A_LEAD if exact else -math.inf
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
        if sampling and any(evaluation.engine == "moments" for evaluation in self.archive.evaluations):
            self.refine(_BESIDE_SAMPLING * (1 - share) * total)
        elif scheduler.living and (best := self._starts(1)):
            Climb(self.evaluator, self.attempt, best[0], self.random).jump(_POLISH * total)
        if not scheduler.living and self.plan.horizon and self.plan.method:
            scheduler.alone(self._starts(2))
            self.scaling_study.along_the_horizon(_ALONE * self.effort.seconds, self.effort.horizon)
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
