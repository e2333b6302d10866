"""Whether the kernels work here. They use internals of numba and llvmlite, which a release of either may change."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_failures: list[str] = []
tracing = ContextVar("tracing", default=True)  # whether the sampler may trace a step


class NoKernel(Exception):
    """The kernels cannot be built. Sampling starts again in NumPy."""


def usable() -> bool:
    return not _failures


@contextmanager
def building() -> Iterator[None]:
    """A block that imports or compiles a kernel, and runs no code of a user's."""
    try:
        yield
    except Exception as error:
        _failures.append(f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}")
        raise NoKernel from error


@contextmanager
def untraced() -> Iterator[None]:
    """A block in which every step is sampled as one that cannot be traced, and so gets the draws of such a step."""
    token = tracing.set(False)
    try:
        yield
    finally:
        tracing.reset(token)


def fallback_note() -> str | None:
    if usable():
        return None
    return f"Sampling ran in NumPy, which is slower: the kernels do not build with this numba ({_failures[0]})."
