import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boundcheck import ops
from boundcheck.errors import BadInput
from boundcheck.numeric.real import Real, Undecided, precision
from boundcheck.numeric.text import exact_text, parse_number, rounded, simplest_between

fractions = st.fractions(-50, 50, max_denominator=1000)
positive = st.fractions(Fraction(1, 100), 50, max_denominator=1000)


def encloses(number, truth):
    low, high = (mpmath.mpf(end) for end in number.interval)
    return low <= truth * (1 + mpmath.mpf(10) ** -90) + 1e-90 and truth * (1 - mpmath.mpf(10) ** -90) - 1e-90 <= high


@given(fractions, positive)
def test_rational_arithmetic_is_exact(a, b):
    assert ((Real(a) + b) * a / b - Real(b) ** 3).fraction() == (a + b) * a / b - b**3


@given(positive, positive)
def test_enclosures_hold_the_true_value(a, b):
    with mpmath.workdps(120):
        x, y = (mpmath.mpf(v.numerator) / v.denominator for v in (a, b))
        found = Real(a).sqrt() * Real(b).exp() + Real(a) ** Real(b) + Real(b + 1).log()
        assert encloses(found, mpmath.sqrt(x) * mpmath.exp(y) + x**y + mpmath.log(y + 1))
    assert found.log2_width() - found.log2_size() < -170


def test_a_high_precision_product_with_a_fraction_is_enclosed():
    with precision(10_000), mpmath.workprec(12_000):
        low, high = map(mpmath.mpf, (Real(2).sqrt() * Fraction(-7, 3)).interval)
        assert low < -7 * mpmath.sqrt(2) / 3 < high < low + mpmath.mpf(2) ** -9990


def test_an_overlap_is_never_guessed():
    root = Real(2).sqrt()
    with pytest.raises(Undecided):
        assert root * Real(2).sqrt() <= 2
    both = ops.if_le(root * Real(2).sqrt(), 2, 5, 7)
    assert (both.lower.approx(), both.upper.approx()) == (5, 7)


def test_floats_in_a_method_mean_what_was_typed():
    assert (Real(1) * 0.1).fraction() == Fraction(1, 10)
    assert (Real(1) * (1 / 3)).fraction() == Fraction(1, 3)
    with mpmath.workdps(60):
        assert encloses(Real(math.sqrt(2)), mpmath.sqrt(2))


def test_roots_of_squares_stay_rational():
    assert Real(Fraction(9, 4)).sqrt().fraction() == Fraction(3, 2)


@given(st.lists(st.integers(-9, 9), min_size=9, max_size=9))
def test_eigenvalues_and_solutions_agree_with_numpy(entries):
    square = np.reshape(entries, (3, 3))
    matrix, metric = square + square.T, square @ square.T + np.eye(3, dtype=int)
    found = ops.largest_eigenvalue(ops.exact(matrix), ops.exact(metric))
    assert found.approx() == pytest.approx(np.linalg.eigvals(np.linalg.solve(metric, matrix)).real.max(), abs=1e-9)
    assert ops.approx(ops.solve(ops.exact(metric), ops.exact(square))) == pytest.approx(np.linalg.solve(metric, square))


@given(fractions)
def test_exact_text_reads_back(value):
    assert parse_number(exact_text(value)) == value


def test_short_fractions():
    assert simplest_between(Fraction(31, 100), Fraction(34, 100)) == Fraction(1, 3)
    assert rounded(1 / 7, 12) == Fraction(1, 7)
    assert parse_number("0.1") == Fraction(1, 10)


@pytest.mark.parametrize("text", ["", "x", "1/0", "1e999999999", "nan", "inf", "1/2/3", "9" * 5000])
def test_bad_numbers_are_refused(text):
    with pytest.raises(BadInput):
        parse_number(text)
