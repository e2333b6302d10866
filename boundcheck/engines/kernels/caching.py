"""Compile with numba, and keep the machine code on disk where that is possible."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any


def _load_without_the_compiler(dispatcher: Any) -> None:
    """Before numba reads stored code, it imports all that it could compile, which takes longer than the reading.

    Stored code needs only numba's runtime. With a numba that lacks these internals, loading is merely slower.
    """
    with suppress(ImportError, AttributeError):
        from numba.core.runtime import rtsys

        load = dispatcher._cache._load_overload
        rtsys.initialize(dispatcher.targetctx)
        dispatcher._cache.load_overload = load


def compiled(function: Any, signature: str, *sources: ModuleType) -> Callable[..., Any]:
    """`function` for one signature. `sources` are the other modules whose code ends up in it.

    numba watches only the function's own file, so their digest becomes part of the name that it is stored under.
    """
    import numba

    named = FunctionType(function.__code__, function.__globals__)
    with suppress(Exception):  # no folder can be written
        digest = hashlib.sha256(b"".join(Path(module.__file__ or "").read_bytes() for module in sources))
        digest.update(signature.encode())  # one entry to an index, so that processes cannot mix theirs up
        named.__qualname__ = f"{function.__name__}_{digest.hexdigest()[:12]}"
        stored: Any = numba.njit(cache=True, error_model="numpy")(named)
        _load_without_the_compiler(stored)
        try:
            stored.compile(signature)
        except Exception:  # the stored copy is damaged, and `recompile` forgets it
            stored.recompile()
            stored.compile(signature)
        stored.disable_compile()
        return stored  # type: ignore[no-any-return]
    return numba.njit(signature, error_model="numpy")(named)  # type: ignore[no-any-return]
