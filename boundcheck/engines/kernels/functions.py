"""Elementary functions and random numbers on `Lanes`, with no branch and no call to the C library."""

from __future__ import annotations

import math

from boundcheck.engines.kernels.lanes import Lanes

_LN2_HIGH = float.fromhex("0x1.62e42fee00000p-1")  # short, so that its product with an exponent is exact
_LN2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to an integer, and leaves that integer in the low bits
_ONE, _ROOT_OF_HALF = 0x3FF0000000000000, 0x3FE6A09E667F3BCD  # as bits
_MANTISSA = 2**52 - 1


def _reduced(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """p, and two powers of 2, with exp(x) = (1 + p) times both. One power alone could overflow."""
    x = (x < -746).choose(-746, (x > 710).choose(710, x))
    k = x * (1 / math.log(2)) + _ROUNDER - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    p = (r * r).call("fmuladd", r.polynomial([1 / math.factorial(n) for n in range(2, 14)]), r)
    half = k * 0.5 + _ROUNDER - _ROUNDER
    first, second = (((part + (_ROUNDER + 1023)).bits() << 52).from_bits() for part in (half, k - half))
    return p, first, second


def exp(x: Lanes) -> Lanes:
    p, first, second = _reduced(x)
    return (p + 1) * first * second


def expm1(x: Lanes) -> Lanes:
    p, first, second = _reduced(x)
    scale = first * second
    return (x > 40).choose((p + 1) * first * second, scale * p + (scale - 1))


def _log_of_normal(x: Lanes, shift: Lanes | None = None) -> Lanes:
    """log(x·2^shift) for a positive normal x = m·2^e, from the series of 2·artanh((m − 1)/(m + 1))."""
    bits = x.bits() + (_ONE - _ROOT_OF_HALF)
    e = ((bits >> 52) | x.like(2.0**52).bits()).from_bits() - (2.0**52 + 1023)
    e = e if shift is None else e + shift
    f = ((bits & _MANTISSA) + _ROOT_OF_HALF).from_bits() - 1
    s = f / (f + 2)
    square = s * s
    rest = square * square.polynomial([2 / n for n in range(3, 21, 2)])
    return e.call("fmuladd", _LN2_HIGH, e.call("fmuladd", _LN2_LOW, s.call("fmuladd", rest - f, f)))


def log(x: Lanes) -> Lanes:
    tiny = x < 2.0**-1022
    value = _log_of_normal(x * tiny.choose(2.0**54, 1), tiny.choose(-54, 0))
    return (x > 0).choose((x < math.inf).choose(value, x), x.equals(0).choose(-math.inf, math.nan))


def log1p(x: Lanes) -> Lanes:
    rounded = x + 1
    return log(rounded) + ((rounded > 0) & (rounded < math.inf)).choose((x - (rounded - 1)) / rounded, 0)


def power(x: Lanes, y: Lanes) -> Lanes:
    """Its relative error is about 2e-16 times the larger of 1 and the logarithm of the result."""
    size = (y.equals(0) | abs(x).equals(1) & abs(y).equals(math.inf) | x.equals(1)).choose(1, exp(y * log(abs(x))))
    whole, even = (each.call("floor").equals(each) for each in (y, y * 0.5))
    undefined = (x < 0) & (x > -math.inf)
    return whole.choose(even.choose(size, size.call("copysign", x)), undefined.choose(math.nan, size))


def _rotated(bits: Lanes, count: int) -> Lanes:
    return (bits << count) | (bits >> (64 - count))


def random_bits(state: list[Lanes]) -> Lanes:
    """xoshiro256++ (Blackman and Vigna, Scrambled Linear Pseudorandom Number Generators). It advances `state`."""
    a, b, c, d = state
    state[:] = a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17), _rotated(d ^ b, 45)
    return _rotated(a + d, 23) + a


def uniform(state: list[Lanes]) -> Lanes:
    """A multiple of 2^−53 in [0, 1)."""
    return (random_bits(state) >> 11).to_floats() * 2.0**-53


def normal_pair(state: list[Lanes]) -> tuple[Lanes, Lanes]:
    """The Box–Muller transform. The angle is drawn within ±π/4, and two more bits swap and negate its coordinates."""
    radius = (_log_of_normal(1 - uniform(state)) * -2).call("sqrt")
    bits = random_bits(state)
    angle = (((bits >> 12) | _ONE).from_bits() - 1.5) * (math.pi / 2)
    square = angle * angle
    sine = angle * square.polynomial([(-1) ** n / math.factorial(2 * n + 1) for n in range(8)])
    cosine = square.polynomial([(-1) ** n / math.factorial(2 * n) for n in range(9)])
    radius = (radius.bits() ^ (bits << 63)).from_bits()
    swapped = (((bits & 2) << 61).from_bits()) > 0
    return radius * swapped.choose(sine, cosine), radius * swapped.choose(cosine, sine)
