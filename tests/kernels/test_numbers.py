"""The kernel's elementary functions against NumPy's, and its random numbers against their laws."""

import numpy as np
import pytest
from scipy import stats

from boundcheck import Finite, Gaussian, ops
from boundcheck.engines.kernels.routine import Routine, Streams
from boundcheck.engines.kernels.step_tape import StepTape
from boundcheck.engines.tape.numbers import Number

EDGES = [0, 1, 2, 3, 0.5, 1 - 1e-16, 1 + 3e-16, 5e-324, 1e-310, 1e-20, 37, 41, 709.7, 710, 745, 746, 1e308, np.inf]
SPECIAL = np.array([*EDGES, *(-x for x in EDGES[1:]), np.nan])


def through_kernel(function, *columns):
    tape, state = StepTape(None, np.inf), np.array(columns)
    leaves = [Number(tape, tape.slot()) for _ in columns]
    routine = Routine(tape, [each.node for each in (function(*leaves), *leaves[1:])], [])
    routine(np.zeros((1, 0)), np.zeros((4, state.shape[1])), state, np.zeros(0))
    return state[0]


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p", "sqrt", "absolute"])
def test_functions_of_one_number(name):
    generator = np.random.default_rng(0)
    sizes = 10 ** np.concatenate([generator.uniform(-320, 308, 5_000), generator.uniform(-3, 3, 20_000)])
    x = np.concatenate([SPECIAL, sizes, -sizes])
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x)
    np.testing.assert_allclose(through_kernel(getattr(ops, name), x), expected, rtol=7e-16, atol=1e-323)


@pytest.mark.parametrize(("name", "rtol"), [("power", 3e-13), ("maximum", 0), ("minimum", 0)])
def test_functions_of_two_numbers(name, rtol):
    x, y = (grid.ravel() for grid in np.meshgrid(SPECIAL, SPECIAL))
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x, y)
    np.testing.assert_allclose(through_kernel(getattr(ops, name), x, y), expected, rtol=rtol, atol=1e-323)


def xoshiro(state):
    """xoshiro256++ on Python's integers."""
    a, b, c, d = state

    def rotated(x, k):
        return (x << k | x >> 64 - k) % 2**64

    while True:
        yield (rotated((a + d) % 2**64, 23) + a) % 2**64
        shifted = (b << 17) % 2**64
        c ^= a
        d ^= b
        b ^= c
        a ^= d
        c ^= shifted
        d = rotated(d, 45)


@pytest.mark.parametrize("outcomes", [2, 5, 8, 9, 1_000])
def test_a_finite_draw_inverts_the_distribution_at_53_bits(outcomes):
    probabilities = np.random.default_rng(1).dirichlet(np.full(outcomes, 0.3))
    streams = Streams(Finite(probabilities), 50, np.random.default_rng(2))
    generators = [xoshiro(words) for words in streams.words.view(np.uint64).T.tolist()]
    for _ in range(40):
        u = [(next(generator) >> 11) / 2**53 for generator in generators]
        assert streams().tolist() == np.searchsorted(np.cumsum(probabilities)[:-1], u, side="right").tolist()


@pytest.mark.parametrize("empty", [0, 20])
def test_an_outcome_of_probability_1e_15_can_be_drawn_and_one_of_0_cannot(empty):
    words = Streams(None, 1, np.random.default_rng(3)).words.view(np.uint64)[:, 0].tolist()
    u = (next(xoshiro(words)) >> 11) / 2**53
    probabilities = np.array([u, 0, *[0] * empty, 1e-15, 1 - u - 1e-15])
    assert Streams(Finite(probabilities), 1, np.random.default_rng(3))() == [empty + 2]


def test_equally_likely_outcomes():
    streams = Streams(Finite(np.full(7, 1 / 7)), 10_000, np.random.default_rng(4))
    counts = np.bincount(np.concatenate([streams() for _ in range(20)]))
    assert len(counts) == 7
    assert stats.chisquare(counts).pvalue > 1e-3


def test_normal_numbers_are_normal_and_independent():
    streams = Streams(Gaussian(3), 100_000, np.random.default_rng(5))
    z = np.concatenate([streams() for _ in range(4)], axis=1)  # a column for each coordinate of each draw
    edges = [-np.inf, *np.linspace(-4, 4, 81), np.inf]
    assert stats.chisquare(np.histogram(z, edges)[0], z.size * np.diff(stats.norm.cdf(edges))).pvalue > 1e-3
    with_next_run = np.concatenate([z[:-1], z[1:]], axis=1)
    correlations = np.corrcoef(np.concatenate([with_next_run, with_next_run**2], axis=1), rowvar=False)
    assert np.abs(correlations - np.eye(48)).max() < 4.5 / np.sqrt(len(z))
    angles = np.histogram(np.arctan2(z[:, 0], z[:, 1]), 64, (-np.pi, np.pi))[0]
    assert stats.chisquare(angles).pvalue > 1e-3
