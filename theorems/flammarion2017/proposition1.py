"""Proposition 1: dual averaging with exact gradients."""

import numpy as np

from boundcheck import Family, Statement
from boundcheck.ops import Scalar
from boundcheck.problems.composite_quadratic import CompositeQuadratic, composite_quadratics, relatively_smooth
from boundcheck.problems.least_squares import lasso_from_data
from boundcheck.problems.mirrors import Sparse
from boundcheck.problems.planted import Setting
from boundcheck.problems.regularizers import Box
from boundcheck.problems.variables import DataView, Positive
from boundcheck.symbols import OBJECTIVE, VARIABLE, Eq, n, symbol
from theorems.flammarion2017 import all_mirror_maps
from theorems.flammarion2017.notation import DOMAIN, D, gamma, gap, mu, printed, relative_step

_regularized = symbol("regularized", "0 if g = 0, and else 1")


def _exact_lasso(data: DataView) -> CompositeQuadratic:
    whole = lasso_from_data.build(data)
    return CompositeQuadratic(whole.setting, whole.hessian)  # type: ignore[attr-defined]


def _ramp(lam: Scalar, epsilon: Scalar, wall: Scalar, pull: Scalar) -> CompositeQuadratic:
    """f = −pull·θ on θ ≤ wall, from θ0 = 0, with the sparse mirror map."""
    zero = np.array([0 * wall])
    return CompositeQuadratic(Setting(Sparse(lam, epsilon), Box(high=wall), zero, zero + wall, zero - pull), zero[None])


_LENGTH = Positive(units=VARIABLE)
_ramps = Family(
    "ramp",
    _ramp,
    {"lam": _LENGTH, "epsilon": _LENGTH, "wall": _LENGTH, "pull": Positive(units=OBJECTIVE / VARIABLE, decades=3)},
    share=12,
)

_plain = [
    *composite_quadratics(["euclidean_none", "pnorm_none", "sparse_none"]),
    *relatively_smooth(["entropy_none", "pnorm_none", "sparse_none"]),
]
_composite = [
    *composite_quadratics(["euclidean_l1", "euclidean_quadratic", "euclidean_box", "euclidean_ball"], share=0.5),
    *composite_quadratics(["euclidean_simplex", "pnorm_l1", "sparse_l1"], share=0.5),
    *composite_quadratics(["entropy_simplex", "entropy_box", "sparse_box"], share=2),
    _ramps,
    *relatively_smooth(["entropy_l1"]),
    Family("lasso_from_data", _exact_lasso, lasso_from_data.variables),
]

proposition1: Statement = printed(
    "proposition1",
    "Proposition 1, first bound",
    "Function values of dual averaging with exact gradients",
    problems=[*_plain, *_composite, all_mirror_maps.worst_functions],
    study=lambda _, effort, seed: all_mirror_maps.compare(proposition1, proposition1_corrected, effort),
    assumptions=relative_step,
    claim=gap(n) <= D / (gamma * (n + 1)),
    readings=[
        "The bound is for every θ, and is checked at θ = θ*. It is read for n ≥ 1, where the recursion runs.",
        DOMAIN,
    ],
    expected="refuted",
    counterexamples=[{"lam": 10, "epsilon": "1/100", "wall": 1, "pull": 10, "gamma": 1, "n": 1}],
)

proposition1_corrected: Statement = proposition1.variant(
    "corrected",
    claim=gap(n) <= D / (gamma * n),
    study=proposition1.study,
    repair="n takes the place of n + 1: the inequality that Eq. (15) sums holds for the n steps k = 1, …, n.",
)

proposition1_linear = proposition1.variant(
    "linear",
    source=proposition1.source.paper.at("Proposition 1, second bound"),  # type: ignore[union-attr]
    title="A linear rate when f is strongly convex relative to h",
    problems=[*_plain, *(family.but(violates=("no_regularizer",)) for family in _composite)],
    assumptions={**relative_step, "no_regularizer": Eq(_regularized, 0)},
    claim=gap(n) <= (1 - gamma * mu) ** n * D / gamma,
)
