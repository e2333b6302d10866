"""The project's own step ranges for least-squares gradients are false, and nothing says otherwise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigh

import boundcheck
from boundcheck.engines.decide import decide
from boundcheck.engines.plan import Plan
from boundcheck.report import failures, findings
from boundcheck.results.result import Result
from theorems.flammarion2015 import conjectures, step_ranges

REPAIRS = [conjectures.sgd_corrected, conjectures.sgd_damped_corrected]
RATIO = 1.031709  # on their kept case, as the plain recursion below finds it


def plainly(case):
    """βR², ακ/β and error/bound on a finite design, from the paper's recursion for η_n = n(θ_n − θ*).

    With w = αη_n + β(η_n − η_(n−1)), a step is η_(n+1) = 2η_n − η_(n−1) − x(⟨x, w⟩ − (nα + β)ε) for a row x and its
    residual ε. The loop carries the second moments of (η_n, η_n − η_(n−1), nα + β, 1).
    """
    rows, residuals, start = (np.array(case[name], dtype=float) for name in ("rows", "residuals", "theta0"))
    chances = np.array(case["weights"]) / sum(case["weights"])
    alpha, beta, horizon, d = float(case["alpha"]), float(case["beta"]), case["N"], len(start)

    def weighted(weights):
        return rows.T @ (rows * (chances * weights)[:, None])

    hessian = weighted(1)
    assert np.allclose(rows.T @ (chances * residuals), 0, atol=1e-18)  # the optimum is 0
    radius2 = eigh(weighted((rows**2).sum(axis=1)), hessian)[0].max()
    kappa = eigh(weighted((rows @ np.linalg.inv(hessian) * rows).sum(axis=1)), hessian)[0].max()

    drift = np.eye(2 * d + 2)
    drift[:d, d : 2 * d], drift[-2, -1] = np.eye(d), alpha
    reads = np.column_stack([alpha * rows, beta * rows, -residuals, 0 * residuals])  # ⟨x, w⟩ − (nα + β)ε
    moves = np.column_stack([rows, rows, np.zeros((len(rows), 2))])
    pull = moves.T @ (reads * chances[:, None])
    first = np.concatenate([start, start, [alpha + beta, 1]])
    moments = np.outer(first, first)
    for _ in range(1, horizon):
        squares = chances * (reads @ moments * reads).sum(axis=1)
        moments = (drift - pull) @ moments @ drift.T - drift @ moments @ pull.T + moves.T @ (moves * squares[:, None])
    gap = np.trace(hessian @ moments[:d, :d]) / (2 * horizon**2)

    distance2, noise, both = start @ start, (alpha * horizon + beta) ** 2 * d * max(residuals**2), alpha + beta
    bound = min(
        (distance2 / alpha + noise / (alpha * beta)) / horizon**2,
        (4 * distance2 / both + 8 * noise / both**2) / horizon,
    )
    return beta * radius2, alpha * kappa / beta, gap / bound


def test_a_plain_recursion_and_the_experiment_both_refute_three_eighths(cli):
    top, share, ratio = plainly(conjectures.PAST_THREE_EIGHTHS)
    assert top < 1 - 1e-5 and share < 3 / 8 - 1e-3
    assert ratio == pytest.approx(RATIO, abs=1e-6)
    (experiment,) = cli("reproduce", "flammarion2015.step_ranges", "--jobs", 1, "--json").document["experiments"]
    assert [finding["agrees"] for finding in experiment["findings"]] == [False] * 3
    assert f"{ratio:.4f} times the bound" in experiment["findings"][0]["measured"]
    for repair in REPAIRS:  # the experiment is about these very statements
        assert (repair.claim, repair.method) == (conjectures.sgd.claim, conjectures.sgd.method)
        assert repair.assumptions == step_ranges.damped("1", "3/8")
        assert list(repair.counterexamples) == [conjectures.PAST_THREE_EIGHTHS]


def test_the_experiment_refutes_nothing_by_a_case_that_holds_or_is_outside_the_range():
    short = conjectures.PAST_THREE_EIGHTHS | {"N": 20}
    assert step_ranges.on_a_case("1", "3/8", "", short).findings[0].agrees is True
    assert step_ranges.on_a_case("1", "1/4", "", short).findings[0].agrees is None


def test_a_plain_recursion_refutes_three_halves_on_gaussian_inputs():
    """With H = I and no bias, all axes have the same second moments."""
    d, horizon = 7, step_ranges.PAST_THREE_HALVES["N"]
    b = 3 / 2 / (d + 2)
    a = b / 16 / (d + 2)
    now = before = cross = 0
    for n in range(1, horizon):
        u, v = 2 - a - b, b - 1
        query = (a + b) ** 2 * now - 2 * (a + b) * b * cross + b * b * before
        following = u * u * now + 2 * u * v * cross + v * v * before + (d + 1) * query + (n * a + b) ** 2
        now, before, cross = following, now, u * now + v * cross
    weight = (a * horizon + b) ** 2
    ratio = now / 2 / min(weight / (a * b), 8 * weight * horizon / (a + b) ** 2)
    (finding,) = step_ranges.on_a_case("3/2", "1/16", "", step_ranges.PAST_THREE_HALVES).findings
    assert ratio > 1 and f"{ratio:.4f} times the bound" in finding.measured


def test_a_false_repair_is_refuted_exactly_and_is_no_finding():
    repair = boundcheck.check(conjectures.sgd_corrected, effort="quick")
    assert (repair.verdict, repair.evidence, repair.as_expected) == ("refuted", "exact", True)
    assert repair.tightness == pytest.approx(RATIO, abs=1e-6)
    assert findings.gather([repair]) == []
    original = Result(conjectures.sgd.name, "conjecture", "refuted", finding=conjectures.sgd.finding)
    (found,) = findings.gather([original, repair])
    assert found.results == [original]
    assert f"false too: `{repair.id}`" in failures.markdown([original, repair])
    assert "false too:" not in failures.markdown([original, replace(repair, verdict="supported")])


def test_a_symmetric_design_is_the_finite_design_with_all_its_rows():
    """The slopes (3, 0) lose 3/4 times the residuals (1, −1), and the largest of them is then 9/4."""
    kinds = {"axes": 2, "slopes": "3,0", "lengths": "2,1/2", "residuals": "1,-1", "weights": "1,3", "misfit": "9/2"}
    signs = ((1, 0), (-1, 0), (0, 1), (0, -1))
    rows = [[slope, size * a, size * b] for slope, size in (("9/4", 2), ("3/4", 0.5)) for a, b in signs]
    listed = {"rows": rows, "residuals": [1] * 4 + [-1] * 4, "weights": [1] * 4 + [3] * 4, "theta0": "2,0,0"}
    plan, steps = Plan(conjectures.sgd_corrected), {"alpha": "1/1000", "beta": "1/20", "N": 4}
    one, other = (plan.read_case(values | steps)[1] for values in (kinds, listed))
    for name in ("R2", "kappa", "sigma", "r", "trCHinv"):
        assert plan.scope(one, exact=True)[name] == plan.scope(other, exact=True)[name]
    assert decide(plan, one).error == decide(plan, other).error > 0
