"""A distribution-free lower confidence bound on the mean of nonnegative samples.

If the mean is at most m, then for a stake s in [0, 1) the product of 1 + s·(X/m − 1) is a nonnegative
supermartingale, and so is an average of such products over fixed stakes. By Ville's inequality it ever reaches 1/δ
with probability at most δ. So the bound needs no variance and no range, and holds however sampling is stopped.
"""

from __future__ import annotations

from functools import partial

import numpy as np

_STAKES = 0.9 * 0.5 ** np.arange(16)
_NEGLIGIBLE = 20  # of log wealth: a stake this far behind the goal adds nothing, here or against any larger mean


def _rejects(values: np.ndarray, mean: float, chance: float, stakes: list[float]) -> bool:
    """Whether the samples reject this mean. If so, the stakes that can no longer count are taken out of the list."""
    excess, goal = np.minimum(values / mean, 1e300) - 1, np.log(len(_STAKES) / chance)
    wealths = [np.log1p(stake * excess).sum() for stake in stakes]
    if rejected := bool(np.logaddexp.reduce(wealths) >= goal):
        stakes[:] = [stake for stake, wealth in zip(stakes, wealths, strict=True) if wealth > goal - _NEGLIGIBLE]
    return rejected


def usable(values: np.ndarray) -> np.ndarray:
    """Count samples that have overflowed as 0, which can only lower the bound."""
    return np.minimum(np.where((values > 0) & (values < np.inf), values, 0), 1e290)  # type: ignore[no-any-return]


def lower_bound(values: np.ndarray, chance: float) -> float:
    """A lower confidence bound on the mean: the true mean is below it with probability at most `chance`."""
    values = usable(values)
    high = float(values.mean())
    if high == 0:
        return 0.0
    low, rejected = max(high * 1e-200, 1e-305), high / 2  # most often that is, which spares a third of the bisection
    rejects = partial(_rejects, values, chance=chance, stakes=list(_STAKES))
    if not (rejects(rejected) or rejects(rejected := low)):
        return 0.0
    for _ in range(24):
        middle = float(np.sqrt(low) * np.sqrt(high))
        low, high = (middle, high) if middle <= rejected or rejects(middle) else (low, middle)
    return low
