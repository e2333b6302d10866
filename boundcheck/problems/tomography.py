"""A generated tomography system: line integrals of parallel rays through a sparse picture."""

from __future__ import annotations

from typing import Any

import numpy as np

from boundcheck.errors import BadInput

__all__ = ["parallel_beam", "phantom"]

# Toft's version of the head of Shepp and Logan. Each ellipse: tenths of grey, half-axes, centre, tilt in degrees.
_ELLIPSES = (
    (10, 0.69, 0.92, 0, 0, 0),
    (-8, 0.6624, 0.874, 0, -0.0184, 0),
    (-2, 0.11, 0.31, 0.22, 0, -18),
    (-2, 0.16, 0.41, -0.22, 0, 18),
    (1, 0.21, 0.25, 0, 0.35, 0),
    (1, 0.046, 0.046, 0, 0.1, 0),
    (1, 0.046, 0.046, 0, -0.1, 0),
    (1, 0.046, 0.023, -0.08, -0.605, 0),
    (1, 0.023, 0.023, 0, -0.606, 0),
    (1, 0.023, 0.046, 0.06, -0.605, 0),
)


def _require(least: int, **counts: int) -> None:
    for name, count in counts.items():
        if not isinstance(count, int | np.integer) or count < least:
            raise BadInput(f"{name} must be a whole number, at least {least}, and is {count!r}")


def phantom(size: int) -> np.ndarray:
    """A size × size picture, row by row from the top, with greys from 0 to 1. More than half of it is exactly 0."""
    _require(2, size=size)
    x, y = np.meshgrid(np.linspace(-1, 1, size), np.linspace(1, -1, size))
    tenths = np.zeros((size, size))
    for grey, a, b, x0, y0, tilt in _ELLIPSES:
        turned = (x - x0 + 1j * (y - y0)) * np.exp(-1j * np.radians(tilt))
        tenths += grey * ((turned.real / a) ** 2 + (turned.imag / b) ** 2 <= 1)
    return np.maximum(tenths, 0) / 10


def parallel_beam(size: int, angles: int, rays: int | None = None) -> Any:
    """A CSR matrix whose entry (ray, pixel) is the length of that ray in that unit pixel of `picture.ravel()`.

    Each of `angles` directions over half a turn has `rays` rays (by default `size`), spread evenly over the picture's
    shadow, so no row is empty. The first direction is vertical, with its rays from left to right.
    """
    from scipy import sparse

    rays = size if rays is None else rays
    _require(1, size=size, angles=angles, rays=rays)
    lines, blocks = np.arange(size + 1) - size / 2, []
    for angle in np.pi * np.arange(angles) / angles:
        cos, sin = np.cos(angle), np.sin(angle)
        offsets = ((np.arange(rays) + 0.5) / rays - 0.5)[:, None] * size * (abs(cos) + abs(sin))
        # A ray is offset·(cos, sin) + s·(−sin, cos). Between two crossings of grid lines it stays in one pixel.
        axes = (offsets * cos, -sin), (offsets * sin, cos)
        crossings = np.sort(np.hstack([(lines - at) / speed for at, speed in axes if abs(speed) > 1e-12]))
        lengths, middles = np.diff(crossings), (crossings[:, 1:] + crossings[:, :-1]) / 2
        column, height = (np.floor(at + middles * speed + size / 2).astype(int) for at, speed in axes)
        inside = (lengths > 1e-9) & (np.minimum(column, height) >= 0) & (np.maximum(column, height) < size)
        places = np.nonzero(inside)[0], ((size - 1 - height) * size + column)[inside]
        blocks.append(sparse.csr_matrix((lengths[inside], places), shape=(rays, size * size)))
    return sparse.vstack(blocks, format="csr")
