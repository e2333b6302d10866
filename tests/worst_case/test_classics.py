"""The classics against their closed forms and against PEPit."""

import importlib
import math

import pytest

import boundcheck
from boundcheck.runner.certificate import verify


def theta(n):
    value = 1
    for t in range(1, n + 1):
        value = (1 + math.sqrt(1 + (8 if t == n else 4) * value**2)) / 2
    return value


# At R = D = 1, γ = 1/L and μ = L/10. The subgradient method has M = L.
CLOSED_FORMS = {
    "gradient_descent": lambda L, n: L / (4 * n + 2),
    "proximal_point": lambda L, n: L / (4 * n),
    "subgradient": lambda L, n: L / math.sqrt(n + 1),
    "optimized_gradient": lambda L, n: L / (2 * theta(n) ** 2),
    "fast_gradient": lambda L, n: 2 * L / (n**2 + 5 * n + 6),
    "fast_proximal_gradient": lambda L, n: 2 * L / (n**2 + 5 * n + 2),
    "proximal_gradient": lambda L, n: 0.81**n,
    "bregman_gradient": lambda L, n: L / n,
}
PEPIT = {
    "gradient_descent": ("unconstrained", "gradient_descent", {"L": 1, "gamma": 1}),
    "proximal_point": ("unconstrained", "proximal_point", {"gamma": 1}),
    "subgradient": ("unconstrained", "subgradient_method", {"M": 1}),
    "optimized_gradient": ("unconstrained", "optimized_gradient", {"L": 1}),
    "fast_gradient": ("unconstrained", "accelerated_gradient_convex_simplified", {"L": 1, "mu": 0}),
    "fast_proximal_gradient": ("composite", "accelerated_proximal_gradient_simplified", {"L": 1, "mu": 0}),
    "proximal_gradient": ("composite", "proximal_gradient", {"L": 1, "mu": 0.1, "gamma": 1}),
    "bregman_gradient": ("composite", "no_lips_in_function_value", {"L": 1, "gamma": 1}),
}


def at_scale(name, L):
    return {"subgradient": {"M": L}, "proximal_point": {"gamma": f"1/{L}"}}.get(name, {"L": L})


@pytest.mark.parametrize("L", ["1e-6", "1", "1e6"])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_worst_case_is_the_closed_form_and_has_a_certificate(name, L, tmp_path):
    for n in range(1, 11):
        result = boundcheck.prove(f"classics.{name}", n, out=tmp_path, **at_scale(name, L))
        assert result.proofs[0].worst_case == pytest.approx(CLOSED_FORMS[name](float(L), n), rel=1e-6, abs=0)
        assert (result.verdict, result.evidence) == ("proved", "exact")
        assert "slack" in result.proofs[0].scope
        if L == "1":
            assert verify(result.certificate).startswith("proves")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", PEPIT)
def test_agrees_with_pepit(name):
    pytest.importorskip("PEPit")
    folder, example, arguments = PEPIT[name]
    run = getattr(importlib.import_module(f"PEPit.examples.{folder}_convex_minimization"), f"wc_{example}")
    for n in (1, 2, 5):
        step = {"gamma": 1 / math.sqrt(n + 1)} if name == "subgradient" else {}
        theirs, _ = run(n=n, solver="CLARABEL", verbose=-1, **arguments, **step)
        assert boundcheck.prove(f"classics.{name}", n).proofs[0].worst_case == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_a_bound_with_room_is_proved_with_no_slack(name):
    bound = boundcheck.find(f"classics.{name}").claim.rhs
    result = boundcheck.prove(f"classics.{name}", 6, bound=f"1.000011 * ({bound})")
    assert result.verdict == "proved"
    assert result.proofs[0].scope.endswith("no slack")


@pytest.mark.parametrize(("n", "L"), [(1, "1e6"), (4, "1"), (10, "1e-6")])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_a_bound_one_percent_too_small_is_refuted_by_a_function(name, n, L, tmp_path):
    bound = boundcheck.find(f"classics.{name}").claim.rhs
    result = boundcheck.prove(f"classics.{name}", n, bound=f"0.99 * ({bound})", out=tmp_path, **at_scale(name, L))
    assert (result.verdict, result.as_expected) == ("refuted", False)
    assert result.tightness == pytest.approx(1 / 0.99, rel=1e-6)
    assert verify(result.certificate).startswith("refutes")
    replayed = boundcheck.evaluate(f"classics.{name}", result.witness.values)
    assert replayed.admissible
    assert 0.99 < float(replayed.error) / CLOSED_FORMS[name](float(L), n) <= 1


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_instances_alone_come_near_the_worst_case(name):
    statement = boundcheck.find(f"classics.{name}")
    instances = [family.but(function_class=None) for family in statement.families if family.share]
    result = boundcheck.check(statement.but(problems=instances))
    assert (result.verdict, result.proofs) == ("supported", [])
    assert result.tightness > 0.98
