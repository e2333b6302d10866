"""More oracles for a class. Each function takes a list of families and gives another.

other_starts(problems)   oracle.other_start(x0) is a second start, which may lie anywhere
line_search(problems)    oracle.line_search(x, direction, ...) is the best point of x plus their span
blocks(problems)         oracle.block_grad(x, i) is the gradient in block i of m, and a draw picks a block
"""

from __future__ import annotations

from dataclasses import replace

from boundcheck.errors import BadStatement
from boundcheck.problems.classes import FunctionClass, starts
from boundcheck.problems.classes import line_search as searches
from boundcheck.problems.classes.blocks import Blocks, SmoothBlocks
from boundcheck.problems.extending import Problems, class_in, extended, families_of, with_extension
from boundcheck.problems.family import Family
from boundcheck.problems.instances.noisy import AXES
from boundcheck.problems.instances.profiles import Profile, Shelf
from boundcheck.problems.interpolated import of_class

__all__ = ["blocks", "line_search", "other_starts"]

STARTS = 16  # that may be added to one problem


def other_starts(problems: Problems, count: int = 1) -> list[Family]:
    """`oracle.other_start(x0, i)`, for i below `count`, is a point about which nothing is assumed."""
    if type(count) is not int or not 1 <= count <= STARTS:
        raise BadStatement(f"other_starts takes a count from 1 to {STARTS}, and got {count!r}")
    sizes = {"starts": (count, count), "move_axes": (1, AXES)}
    families, extension = families_of(problems, "other_starts"), starts.OtherStarts(count)
    return with_extension(
        families, extension, lambda each: [extended(each, starts.Moved, starts.moves("move_axes"), sizes)]
    )


def _one_function(problems: Problems, who: str, examples: str, names: set[str]) -> FunctionClass:
    """These oracles bring their own instances, whose constants have these names."""
    kind = class_in(families_of(problems, who))
    if kind and kind.additions:
        raise BadStatement(f"{who} comes first: write, say, relative_error({who}(problems))")
    if not kind or kind.g or not kind.f or hasattr(kind.f, "cocoercive") or not {"L"} <= set(kind.constants) <= names:
        raise BadStatement(f"{who} has instances only for {examples}")
    return kind


def line_search(problems: Problems) -> list[Family]:
    """Exact searches. The instances are quadratics, Huber functions and the list's own in one variable."""
    kind = _one_function(
        problems, "line_search", "the shipped lists of single functions with a constant L", {"L", "mu", "R", "Delta"}
    )
    lines = [each for each in families_of(problems, "line_search") if issubclass(each.problem_type, Profile | Shelf)]
    kept = [extended(each, searches.OnALine, {}, {}) for each in lines]
    return of_class(replace(kind, additions=(searches.LineSearch(),)), [*searches.INSTANCES, *kept])


def blocks(problems: Problems, *, block_smooth: bool = False) -> list[Family]:
    """`m` blocks of coordinates. With `block_smooth`, L bounds only the curvature within each block."""
    examples = "convex.smooth_convex and convex.strongly_convex"
    kind = _one_function(problems, "blocks", examples, {"L", "mu", "R"})
    if type(kind) is not FunctionClass:
        raise BadStatement(f"blocks has instances only for {examples}")
    extension = SmoothBlocks() if block_smooth else Blocks()
    return of_class(replace(kind, additions=(extension,)), extension.instances(bool(kind.f.strong)))
