import io
import math

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from boundcheck.figures import Line, Map, Plot
from boundcheck.report import legend
from boundcheck.report.plots import page_svgs, standalone
from boundcheck.report.scales import Scale, limits


def plot(y, log=True):
    return Plot("Title", "n", "gap", [Line("gap", list(range(len(y))), y)], log, log)


AWKWARD = [[], [None], [0, 0], [-1, -2], [5, 5], [1e-300, 1, 1e300], [5e-324, 1e-323], [-1.7e308, 1.7e308, math.inf]]


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_awkward_values_are_drawn_the_same_in_any_order():
    figures = [plot(y, log) for y in AWKWARD for log in (True, False)]
    drawn = page_svgs(figures)
    assert all(isinstance(svg, bytes) for svg in drawn)
    assert page_svgs(figures[::-1]) == drawn[::-1]


def test_the_users_settings_neither_matter_nor_change():
    expected = page_svgs([plot([1, 2, 3])])
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert page_svgs([plot([1, 2, 3])]) == expected
        assert matplotlib.rcParams["font.size"] == 30


@settings(max_examples=80, derandomize=True, deadline=None)
@given(st.lists(st.floats(1e-300, 1e300), min_size=1, max_size=3), st.booleans())
def test_each_tick_sits_at_the_value_that_it_names(values, log):
    scale = Scale.fitted(values, log)
    places, labels = scale.ticks(*limits(scale.place(values)))
    assert 2 <= len(set(labels)) == len(labels) <= 7
    for place, label in zip(places, labels, strict=True):
        plain = label.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789"))
        named = int(plain[2:]) if set(label) & set("⁰¹²³⁴⁵⁶⁷⁸⁹") else scale.place([float(plain)])[0]
        assert named == pytest.approx(place, abs=1e-6)


def test_a_map_puts_each_value_at_its_own_coordinates():
    figure = Map("", "x", "y", [2, 1], [1, 2], [[100, 1], [1, 1]])  # it fails at x = 2, y = 1: bottom right
    pixels = imread(io.BytesIO(standalone(figure, "png")))[..., :3]

    def centre(value):
        colour = to_rgb(legend.areas(figure)[legend.area(figure, value)].colour)
        return np.argwhere(np.abs(pixels - colour).max(axis=2) < 0.01).mean(axis=0)

    assert (centre(100) > centre(1) + 100).all()
    assert legend.areas(figure)[legend.area(figure, 1.001)].label.startswith("fails")
    assert legend.area(figure, 1.0) == legend.area(figure, 0.9)


def test_points_that_a_log_axis_drops_are_mentioned():
    assert legend.omissions(plot([1, 0])) and not legend.omissions(plot([1, None])) + legend.omissions(plot([0, 0]))
