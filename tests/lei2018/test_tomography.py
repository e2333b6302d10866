import numpy as np
import pytest

from boundcheck.errors import BadInput
from boundcheck.problems.tomography import parallel_beam, phantom


def test_rays_along_the_axes_sum_columns_and_rows():
    picture = np.random.default_rng(0).random((5, 5))
    sums = parallel_beam(5, 2) @ picture.ravel()
    assert sums == pytest.approx([*picture.sum(axis=0), *picture.sum(axis=1)[::-1]])


def test_oblique_rays_agree_with_quadrature():
    size, angles, rays = 6, 7, 5
    picture = np.random.default_rng(1).random((size, size))
    sums = (parallel_beam(size, angles, rays) @ picture.ravel()).reshape(angles, rays)
    s, step = np.linspace(-size, size, 40_001, retstep=True)
    for k in range(1, angles):
        cos, sin = np.cos(np.pi * k / angles), np.sin(np.pi * k / angles)
        for j in range(rays):
            offset = ((j + 0.5) / rays - 0.5) * size * (abs(cos) + abs(sin))
            x, y = offset * cos - s * sin + size / 2, size / 2 - offset * sin - s * cos
            inside = (np.minimum(x, y) > 0) & (np.maximum(x, y) < size)
            assert sums[k, j] == pytest.approx(
                picture[y[inside].astype(int), x[inside].astype(int)].sum() * step, abs=2e-3
            )


def test_the_system_is_sparse_and_determines_the_picture():
    rows = parallel_beam(12, 36)
    assert 0 < np.diff(rows.indptr).min() <= np.diff(rows.indptr).max() < 2 * 12
    assert np.linalg.matrix_rank(rows.toarray()) == 144


def test_the_phantom_has_the_count_that_lei_and_others_report():
    picture = phantom(64)
    assert (np.count_nonzero(picture), picture.min(), picture.max()) == (1686, 0, 1)


@pytest.mark.parametrize("make", [lambda: phantom(1), lambda: parallel_beam(4, 0), lambda: parallel_beam(2.5, 3)])
def test_bad_sizes_are_refused(make):
    with pytest.raises(BadInput, match="whole number"):
        make()
