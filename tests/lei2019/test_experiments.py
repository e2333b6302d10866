"""The experiments, at small sizes."""

import numpy as np
import pytest

from boundcheck import Oracle
from boundcheck.errors import BadInput
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.losses import Hinge
from theorems.lei2019 import svm, tomography
from theorems.lei2019.comparison import outputs


def test_one_run_feeds_every_output():
    random = np.random.default_rng(0)
    rows, labels, draws = random.normal(size=(5, 3)), np.array([1.0, -1, 1, -1, 1]), random.integers(5, size=32)
    w = [np.zeros(3)]
    for k, z in enumerate(draws, 1):
        w.append(w[-1] - (w[-1] / 5 - (labels[z] * rows[z] @ w[-1] < 1) * labels[z] * rows[z]) / k)
    oracle = Oracle(FiniteSum(rows, labels, w[0], Hinge(), 1 / 5), iter(draws[:, None]).__next__)
    for horizon, found in zip((16, 32), outputs(oracle, w[0][None], lambda k: 1 / k, [16, 32], random), strict=True):
        seen = np.array(w[:horizon])
        assert found["LAST"][0] == pytest.approx(w[horizon])
        assert found["UNI-AVE"][0] == pytest.approx(seen.mean(axis=0))
        assert found["WEI-AVE"][0] == pytest.approx(np.average(seen, axis=0, weights=range(2, horizon + 2)))
        assert found["SUFFIX"][0] == pytest.approx(seen[horizon // 2 :].mean(axis=0))
        for name in ("RAND", "OCMDI"):
            assert abs(seen[horizon // 2 - 1 :] - found[name]).max(axis=1).min() < 1e-12


def test_tomography_recovers_a_small_image():
    (section,) = tomography.reconstruct(8, 30, 2048, 2, 0)
    truth, found, _, errors, counts = section.figures
    assert abs(np.array(found.pixels) - truth.pixels).max() < 0.15
    assert errors.lines[0].y[-1] < errors.lines[0].y[0] / 5
    assert counts.lines[0].y[-1] < 0.8 * counts.lines[-1].y[-1]


def test_the_svm_learns_given_data_and_refuses_a_regression(tmp_path, monkeypatch):
    monkeypatch.setattr(svm, "_WORK", 200_000)
    rows = np.random.default_rng(0).normal(size=(100, 3))
    for name, target in (("classes.csv", rows[:, 0] > 0), ("values.csv", rows[:, 0])):
        np.savetxt(tmp_path / name, np.column_stack([rows, target]), delimiter=",")
    _, *sections = svm.svm.run(0, False, str(tmp_path / "classes.csv"))
    assert len(sections) == 2
    assert all(0 < line.y[-1] < 0.45 for section in sections for line in section.figures[0].lines)
    with pytest.raises(BadInput, match="two classes"):
        svm.svm.run(0, False, str(tmp_path / "values.csv"))
