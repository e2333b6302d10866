"""A user's script. A step of 1/(2L) halves the distance along the steepest axis, which gives every number here."""

import math

import boundcheck
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.quadratic import quadratics
from boundcheck.report.export import to_csv, to_latex
from boundcheck.symbols import L, distance2, n, r

rate = boundcheck.Statement(method=GradientDescent(1 / (2 * L)), problems=quadratics, claim=distance2(n) <= r**2)
case = {"h": 1, "theta0": 1}

found = boundcheck.evaluate(rate, {**case, "n": 2})
assert found.admissible and found.holds and float(found.error) == 1 / 16

errors, bounds = boundcheck.curve(rate, case, [1, 2, 3])
assert all(math.isclose(error, 4.0**-steps) for steps, error in enumerate(errors, 1)) and list(bounds) == [1, 1, 1]
assert not boundcheck.second_moment_radius(rate, case).diverges

lemma = boundcheck.check(boundcheck.find("flammarion2015.lemma11"), effort="quick", seed=1)
assert (lemma.verdict, lemma.evidence) == ("refuted", "symbolic") and lemma.witness and lemma.reason
assert "refuted" in to_csv([lemma]) and "refuted" in to_latex([lemma])
