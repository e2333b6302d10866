"""Relations that follow from the assumptions, and that give a parameter an end in closed form.

Each holds at every admissible point, so a range that is cut down to them loses nothing. They turn c² ≤ 1/4 into
−1/2 ≤ c ≤ 1/2, and α + β ≤ 1 with β ≥ 0 into α ≤ 1.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise, product
from typing import Any

import sympy

from boundcheck.errors import BadStatement
from boundcheck.meaning.breakpoints import breakpoints
from boundcheck.meaning.sections import Constraint, Section
from boundcheck.numeric import floats
from boundcheck.numeric.real import Real, Undecided
from boundcheck.statements.conditions import relations
from boundcheck.statements.formula import compiled
from boundcheck.statements.quantities import Max, Min, is_max, is_min, names

_DIGITS = 6  # to which an irrational end is moved outwards


def evident_sign(formula: Any, nonnegative: Collection[str]) -> int:
    """1 if the way a formula is built shows it to be at least 0, −1 if at most 0, and else 0."""
    if formula.is_number:
        return 1 if formula.is_nonnegative else -1 if formula.is_negative else 0
    if formula.is_Symbol:
        return int(formula.name in nonnegative)
    if isinstance(formula, sympy.Abs | sympy.exp) or (formula.is_Pow and formula.exp.is_even):
        return 1
    if formula.is_Pow:
        return int(evident_sign(formula.base, nonnegative) == 1)
    if formula.is_Mul:
        return int(sympy.prod(evident_sign(part, nonnegative) for part in formula.args))
    if formula.is_Add or is_min(formula) or is_max(formula):
        signs = {evident_sign(part, nonnegative) for part in formula.args}
        return signs.pop() if len(signs) == 1 else 0
    return 0


def _at_most(small: Any, large: Any) -> Any:
    return sympy.Le(small, large, evaluate=False)


def _may_hold(conditions: Sequence[Any], unknown: Any, value: Real) -> bool:
    """False only if the conditions surely fail, at a number or all over an enclosure."""
    try:
        return bool(compiled(sympy.And(*conditions, evaluate=False), True)({unknown.name: value}))
    except (Undecided, StopIteration):
        return True
    except ValueError:  # the root of a negative number
        return value.q is None


def _isolated_roots(conditions: Sequence[Any], unknown: Any) -> list[tuple[Fraction, Fraction]] | None:
    """Disjoint intervals in order, each with one breakpoint, if all the numbers in the conditions are rational."""
    found = breakpoints(tuple(conditions), unknown)
    polynomials = {(sympy.S.One, sympy.S.Zero), *((sympy.S.One, -each) for each in found.formulas), *found.polynomials}
    if found.scanned or not all(each.is_Rational for coefficients in polynomials for each in coefficients):
        return None
    width, roots = sympy.Rational(1, 10**_DIGITS), list[tuple[Fraction, Fraction]]()
    for coefficients in polynomials:
        if len(coefficients) == 2:
            roots.append((Fraction(-coefficients[1]),) * 2)
        else:
            intervals = sympy.Poly(coefficients, unknown).intervals(eps=width)
            roots += [(Fraction(low), Fraction(high)) for (low, high), _ in intervals]
    roots.sort()
    return roots if all(left[1] < right[0] for left, right in pairwise(roots)) else None


def _hull(section: Section) -> Iterator[Any]:
    """The ends that the conditions on a parameter alone give it, in exact arithmetic."""
    unknown = section.unknown
    own = [each for each in section.requirements if each.free_symbols == {unknown}]
    if not own or (roots := _isolated_roots(own, unknown)) is None:
        return
    below, above = [roots[0][0] - 1, *(high for _, high in roots)], [*(low for low, _ in roots), roots[-1][1] + 1]
    gaps = [i for i, ends in enumerate(zip(below, above, strict=True)) if _may_hold(own, unknown, Real(sum(ends) / 2))]
    points = [i for i, ends in enumerate(roots) if _may_hold(own, unknown, Real.between(*ends))]
    first, last = [*points, *(i - 1 for i in gaps)], [*points, *gaps]
    if first and min(first) >= 0:
        yield _at_most(sympy.Rational(roots[min(first)][0]), unknown)
    if last and max(last) < len(roots):
        yield _at_most(unknown, sympy.Rational(roots[max(last)][1]))


def _is_positive(formula: Any, positive: Collection[str]) -> bool:
    if formula.is_number or formula.is_Symbol:
        return bool(formula.is_positive) if formula.is_number else formula.name in positive
    if formula.is_Pow:
        return _is_positive(formula.base, positive)
    return (formula.is_Add or formula.is_Mul) and all(_is_positive(part, positive) for part in formula.args)


def _between_roots(relation: Any, unknown: Any, positive: Collection[str]) -> Iterator[Any]:
    """With a > 0, a·p^(2k) ≤ c keeps p within ±(c/a)^(1/2k), and a·(p − u)(p − v) ≤ 0 keeps it between u and v."""
    if one := Constraint.solve(relation, unknown):
        if one.power.is_even and one.power > 0 and _is_positive(one.slope, positive):
            end = (-one.offset / one.slope) ** (1 / one.power)
            yield from (_at_most(-end, unknown), _at_most(unknown, end))
        return
    excess = relation.rhs - relation.lhs if relation.rel_op[0] == ">" else relation.lhs - relation.rhs
    found = breakpoints((relation,), unknown)
    if len(found.formulas) == 2 and not found.scanned and excess.is_polynomial(unknown):
        leading, *rest = sympy.Poly(excess, unknown).all_coeffs()
        if len(rest) == 2 and _is_positive(leading, positive):
            yield from (_at_most(Min(*found.formulas), unknown), _at_most(unknown, Max(*found.formulas)))


def _widest_branch(relation: Any, unknown: Any) -> Iterator[Any]:
    """An end that is given piecewise lies within the largest or the least of its pieces."""
    if relation.rel_op != "==":
        for end, own, extreme in ((relation.gts, relation.lts, Max), (relation.lts, relation.gts, Min)):
            if end.has(sympy.Piecewise) and own.has(unknown) and not end.has(unknown):
                folded = sympy.piecewise_fold(end)
                if isinstance(folded, sympy.Piecewise):
                    widest = extreme(*(value for value, _ in folded.args))
                    yield _at_most(own, widest) if extreme is Max else _at_most(widest, own)


def closed_ends(section: Section, positive: Collection[str]) -> list[Any]:
    """Relations that are linear in the section's unknown, for those of its conditions that are not.

    `positive` names the constants that are never 0.
    """
    found: list[Any] = []
    for relation in relations((*section.conditions, *section.implied)):
        if relation.has(section.unknown):
            found += _widest_branch(relation, section.unknown)
            if len(relation.free_symbols) > 1:
                found += _between_roots(relation, section.unknown, positive)
    if not section.is_plain or any(each.power != 1 for each in section.constraints):
        with suppress(BadStatement, ArithmeticError):  # such a formula is reported where a case is evaluated
            found += _hull(section)
    return found


def by_itself(relation: Any, unknown: Any, parameters: Collection[str], nonnegative: Collection[str]) -> Iterator[Any]:
    """From p² + q² ≤ c, the relation p² ≤ c: a bound on a sum of powers holds without its other nonnegative terms."""
    one = Constraint.solve(relation, unknown) if relation.rel_op != "==" and relation.has(unknown) else None
    if one and one.power != 1 and not names(one.slope) & set(parameters):
        terms = sympy.Add.make_args(one.offset)
        others = [term for term in terms if names(term) & set(parameters)]
        if others and all(evident_sign(term, nonnegative) > 0 for term in others):
            yield _at_most(one.slope * unknown**one.power, sympy.Add(*others) - one.offset)


def eliminated(section: Section, more: Sequence[Any], nonnegative: Collection[str]) -> Iterator[Any]:
    """What the other symbols must meet so that the section is not empty: a step of Fourier and Motzkin's elimination.

    With a, b ≥ 0, the ends a·p ≥ low and b·p ≤ high give b·low ≤ a·high. `more` has further relations of the unknown.
    """
    lows, highs = [] if section.floor is None else [(sympy.S.One, section.floor)], []
    for each in [*section.constraints, *(Constraint.solve(relation, section.unknown) for relation in more)]:
        if each and each.power == 1 and (sign := evident_sign(each.slope, nonnegative)):
            end = (sign * each.slope, -sign * each.offset)
            if sign > 0 or each.sign == "==":
                highs.append(end)
            if sign < 0 or each.sign == "==":
                lows.append(end)
    for (a, low), (b, high) in product(lows, highs):
        if evident_sign(a * high - b * low, nonnegative) <= 0:
            yield _at_most(sympy.sympify(b * low), a * high)


def _irrational(number: Any) -> float | None:
    """The value of a number that is neither a fraction nor a float that stands for one."""
    with suppress(BadStatement, ArithmeticError, ValueError), floats.reading() as read:
        value = compiled(number, True)({})
        if value.is_finite and (value.q is None or read.rounded is not None):
            return float(value.approx())
    return None


def rounded_outwards(excess: Any, nonnegative: Collection[str]) -> Any:
    """A formula that is at least `excess`, with a fraction for each irrational factor of a term of evident sign."""
    terms = []
    for term in sympy.Add.make_args(excess):
        factors = sympy.Mul.make_args(term)
        rest = sympy.Mul(*(each for each in factors if not each.is_number))
        value = _irrational(sympy.Mul(*(each for each in factors if each.is_number)))
        if value and (sign := evident_sign(rest, nonnegative)):
            unit = Fraction(10) ** (_DIGITS - math.floor(math.log10(abs(value))))
            term = sympy.Rational((round(value * unit) + sign) / unit) * rest
        terms.append(term)
    return sympy.Add(*terms)
