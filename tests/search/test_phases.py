"""The driver runs the phases whose conditions hold, and each result records what they spent and found."""

import pytest

from boundcheck import find
from boundcheck.engines.plan import Plan
from boundcheck.search.effort import EFFORTS
from boundcheck.search.falsify import Search
from boundcheck.search.phases import Budget, Phase
from boundcheck.search.schedule import FALSIFY, stands
from boundcheck.search.scoring import EVALUATION
from boundcheck.search.single_cases import explore


def search_of(factor=1):
    statement = find("classics.gradient_descent")
    claim = statement.claim.func(statement.claim.lhs, factor * statement.claim.rhs)
    return Search(Plan(statement.but(claim=claim)), EFFORTS["quick"], 0)


def draw(search, budget):
    explore(search, budget.evaluations, search.families, len(search.archive.evaluations) + 10)


def test_a_phase_gets_its_share_of_the_effort_and_runs_only_if_its_condition_holds():
    search, given = search_of(), []
    search.run(
        [
            Phase("skipped", draw, lambda search: False),
            Phase("idle", lambda search, budget: given.append(budget), stands, evaluations=0.5, seconds=2),
            Phase("draws", draw, stands),
        ]
    )
    assert given == [Budget(EFFORTS["quick"].evaluations / 2, 2 * EFFORTS["quick"].seconds)]
    (record,) = search.record
    assert (record.name, record.cases, record.found_counterexample) == ("draws", len(search.archive.evaluations), False)
    assert record.best_ratio == pytest.approx(max(each.error / each.bound for each in search.archive.evaluations))


def test_the_record_adds_up_to_the_work_and_names_the_phase_that_refuted():
    search = search_of(factor=0.001)
    search.run(FALSIFY)
    islands = sum(island.scorer.seconds for island in search.scheduler.islands.values())
    assert sum(each.seconds for each in search.record) == pytest.approx(islands + EVALUATION * search.evaluator.spent)
    (finder,) = [each for each in search.record if each.found_counterexample]
    assert finder.name == "random cases" and finder.best_ratio > 1
    assert "islands" not in [each.name for each in search.record]


def test_a_search_that_is_eased_off_gives_its_later_phases_less():
    search, given = search_of(), []
    search.ease_off(EFFORTS["quick"].times(0.5))
    search.run([Phase("idle", lambda search, budget: given.append(budget.seconds), stands, seconds=1)])
    assert given == [EFFORTS["quick"].seconds / 2] and not search.scaling_study.growth_budget
