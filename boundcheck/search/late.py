"""What the two searches for late failures, `bias` and `long_runs`, share: their sizes, and the test of a suspect."""

from __future__ import annotations

from contextlib import suppress

from boundcheck import limits
from boundcheck.engines.plan import Plan
from boundcheck.errors import Inadmissible
from boundcheck.problems.base import Finite
from boundcheck.problems.family import Family
from boundcheck.search.archive import Archive
from boundcheck.search.evaluation import APPARENT, NUMERICAL
from boundcheck.search.falsify import Search
from boundcheck.search.scheduler import Refuted
from boundcheck.search.space import Point

_ODD = 5  # a size that a noise's own number of outcomes is unlikely to equal
_LONGEST_SUM = 2048  # horizon at which a sum or minimum over a sampled run is tested: each index needs its own bound


def _outcomes(search: Search, point: Point) -> int:
    """How many values a draw has on this problem, or 0 if they cannot be listed."""
    with suppress(Inadmissible, *NUMERICAL):
        if isinstance(law := search.space.scope(point)[1].problem.randomness, Finite):
            return len(law.probabilities)
    return 0


def sizes_near(search: Search, family: Family, size: int, outcomes: int) -> dict[str, int]:
    """Each size as near to `size` as it can be, but for one that counts the outcomes of a draw, such as the terms."""
    allowed = {axis: search.space.whole_numbers(family, axis) for axis in family.sizes}
    sizes = {axis: min(each, key=lambda value: abs(value - size)) for axis, each in allowed.items()}
    for axis, each in allowed.items():
        is_free = len(each) > 1 and each[-1] >= family.sizes[axis][1]  # no assumption holds it down
        if is_free and _outcomes(search, search.drawer.point(family, sizes=sizes | {axis: _ODD})) == _ODD:
            return sizes | {axis: max(outcomes, each[0])}
    return sizes


def longest_tested(plan: Plan) -> int:
    """The longest horizon at which a suspect of these phases is sampled in earnest."""
    return _LONGEST_SUM if any(need.dense for need in plan.needs) else limits.HORIZON


def put_to_the_test(archive: Archive, point: Point) -> None:
    """Evaluate a case at its given horizon with the real method, and decide it if it seems to violate the claim."""
    if point.given[str(archive.plan.horizon)] > longest_tested(archive.plan):
        return
    evaluation = archive.evaluator.evaluate(point, "search")
    if evaluation.is_sampled and evaluation.score > APPARENT and not archive.evaluator.is_stable(evaluation):
        return
    evaluation = archive.enter(evaluation)
    if evaluation.is_sampled and evaluation.score > APPARENT:
        archive.test(evaluation)
    if archive.counterexample or archive.unsettled:  # a longer run would be no easier to decide
        raise Refuted
