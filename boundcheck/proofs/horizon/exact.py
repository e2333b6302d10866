"""Round the solver's multipliers to a proof in rational arithmetic.

A proof is a nonnegative multiplier for each row of a program, those of the errors adding up to 1, such that
Σ multiplier·row + factor·bound has no constant and no function value in it, and is a positive semidefinite form in the
basis vectors. Constraints are at most 0, so the least error is then at most factor·bound.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mat
from gmpy2 import mpq

from boundcheck.checker.check import Invalid, check_multipliers
from boundcheck.errors import Rejected
from boundcheck.problems.classes.forms import OPPOSITE, Form, Program, combine, entries
from boundcheck.proofs.horizon.trace import Traced


def _flint(number: Any) -> fmpq:
    return fmpq(int(number.numerator), int(number.denominator))


def _vanishing(program: Program, form: Form, outside_cone: Collection[int]) -> Form:
    """A form's coefficients that must add up to exactly 0: of 1, of the values, and of products outside the cone."""
    found = {key: weight for key, weight in form.items() if len(key) < 2}
    if not outside_cone:
        return found
    for key, weight in form.items():
        left, right = (entries(program.atoms[i]) for i in key) if len(key) == 2 else ({}, {})
        for i, a in left.items():
            for j, b in right.items():
                if i in outside_cone or j in outside_cone:
                    if a.q is None or b.q is None:
                        raise Rejected(
                            "irrational coefficients would have to cancel exactly; write a combination of points as "
                            "y + a*(z - y), and not as (1 - a)*y + a*z"
                        )
                    pair = min(i, j), max(i, j)
                    found[pair] = found.get(pair, 0) + weight * a.q * b.q
    return found


def _repaired(program: Program, weights: dict[str, Any], factor: Any, outside_cone: Collection[int]) -> dict[str, Any]:
    """Change the largest multipliers, so that every equation holds exactly."""
    rows, labels = program.rows(), list(weights)
    columns = [_vanishing(program, rows[label], outside_cone) for label in labels]
    for label, column in zip(labels, columns, strict=True):
        column[-1,] = int(label not in program.constraints)
    fixed = combine((factor, _vanishing(program, program.bound, outside_cone)), (-1, {(-1,): 1}))
    columns.append(combine((1, fixed), *zip(weights.values(), columns, strict=True)))
    equations = {key: i for i, key in enumerate(dict.fromkeys(key for column in columns for key in column))}
    system = fmpq_mat(len(equations), len(columns))
    for j, column in enumerate(columns):
        for key, weight in column.items():
            system[equations[key], j] = _flint(weight)
    reduced, rank = system.rref()
    pivot = 0
    for i in range(rank):
        while reduced[i, pivot] == 0:
            pivot += 1
        if pivot == len(labels):
            raise Rejected("no nearby multipliers meet the equations exactly")
        excess = reduced[i, len(labels)]
        weights[labels[pivot]] -= mpq(int(excess.p), int(excess.q))
    return {label: weights[label] for label in rows if weights.get(label)}


def rounded(
    traced: Traced,
    program: Program,
    found: Mapping[str, float],
    units: Mapping[str, float],
    factor: Any,
    outside_cone: Collection[int],
) -> dict[str, Any]:
    """Round the solver's multipliers to an exact proof, and check it. Raises `Rejected` if none is found.

    `found` is normalized: the true multiplier of a row is its entry there times its entry in `units`.
    """
    found = {label: weight for label, weight in found.items() if weight > 0 or label in program.equations}
    ranked, tried = sorted(found, key=lambda label: (label not in program.equations, -abs(found[label]))), set()
    failure = Rejected("the solver's multipliers are all 0")
    for least in (1e-7, 1e-9, 1e-11, 1e-14, 1e-5):  # smaller ones are taken to be 0
        kept = {
            label: mpq(f"{found[label] * units[label]:.13e}")
            for label in ranked
            if abs(found[label]) > least or label in program.equations
        }
        if len(kept) not in tried:
            tried.add(len(kept))
            try:
                repaired = _repaired(program, kept, mpq(factor), outside_cone)
                multipliers = {label: Fraction(str(weight)) for label, weight in repaired.items()}
                for label in sorted(label for label in program.equations if multipliers.get(label, 0) < 0):
                    multipliers[OPPOSITE + label] = -multipliers.pop(label)
                check_multipliers(traced.model, multipliers, factor)
                return multipliers
            except (Rejected, Invalid) as reason:
                failure = Rejected(str(reason))
    raise failure
