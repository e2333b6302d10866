"""A sorting network. Its comparisons do not depend on the numbers, so one trace serves every case."""

from functools import cache


@cache
def comparators(size: int) -> list[tuple[list[int], list[int]]]:
    """Batcher's merge exchange: rounds of pairs of places, which sort `size` numbers if each pair is put in order."""
    rounds = []
    top = 1 << max(size - 1, 1).bit_length() - 1
    bit = top
    while bit:
        span, side, distance = top, 0, bit
        while distance:
            lower = [place for place in range(size - distance) if place & bit == side]
            rounds.append((lower, [place + distance for place in lower]))
            span, side, distance = span // 2, bit, span - bit
        bit //= 2
    return rounds
