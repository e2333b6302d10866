"""The driver runs the phases whose conditions hold, and each result records what they spent and found."""

import pytest

from benchmarks.users_statements import saga
from boundcheck import find
from boundcheck.engines.plan import Plan
from boundcheck.engines.statistical import decide_by_sampling
from boundcheck.search.effort import EFFORTS
from boundcheck.search.evaluation import OUTSIDE, Status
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


def test_a_case_outside_the_assumptions_has_a_status_and_a_distance_but_no_score():
    search = search_of()
    point = search.drawer.point(search.families[0], sizes={"d": 1})
    smoothness = search.space.scope(point)[1]["L"]
    inside, near, far = (search.attempt(point.but(given={"gamma": x / smoothness}), "random") for x in (0.5, 3, 300))
    assert [each.status for each in (inside, near, far)] == [Status.ADMISSIBLE, Status.OUTSIDE, Status.OUTSIDE]
    assert near.score == far.score == -float("inf")
    assert inside.merit == inside.score > OUTSIDE > near.merit > far.merit


def test_a_sampled_run_that_stalls_in_floats_is_dismissed_though_its_bound_has_no_enclosure():
    """The slopes swallow the gradients, so the iterate never moves. The bound reads gap(0), which is sampled too."""
    values = {"family": "huber_sums", "theta0": "1/1000", "curvatures": "1e-9,1e-9", "slopes": "2e7,0", "shift": "0"}
    plan = Plan(saga)
    case = plan.read_case(values | {"knees": "1/2,3/2", "floor": "1", "n": "60"})[1]
    decision = decide_by_sampling(plan, case, 0, 512)
    assert (decision.status, decision.failed) == ("inadmissible", ["rounding error in floats"])


def test_the_record_of_a_claim_with_no_constant_reaches_the_json_and_the_page(cli, tmp_path):
    (tmp_path / "draft.py").write_text(
        "from boundcheck import Statement\n"
        "from boundcheck.methods.gradient import GradientDescent\n"
        "from boundcheck.problems.quadratic import quadratics\n"
        "from boundcheck.symbols import Converges, L, gap, n\n"
        "rate = Statement(method=GradientDescent(3 / L), problems=quadratics, claim=Converges(gap(n)))\n"
    )
    (result,) = cli("check", "draft.py", "--effort", "quick", "--out", "out", "--json", status=1).document["results"]
    assert [(each["name"], each["found_counterexample"]) for each in result["phases"]] == [("ordinary problems", True)]
    page = (tmp_path / "out" / "statements" / "draft.rate.html").read_text()
    assert "ordinary problems <b>(found the counterexample)</b>" in page
