"""Python's garbage collector and the C allocator, in the processes that boundcheck itself starts."""

import atexit
import gc

_THRESHOLDS = (100_000, 20, 20)  # new objects between collections; sympy and the imports keep most of theirs for good
_LARGE_BLOCK = 31 * 2**20  # bytes, just under the most to which glibc raises its threshold


def collect_rarely() -> None:
    """Collect garbage seldom, and keep freed memory for the next array.

    glibc gives every large block back to the system, which then has to clear its pages again. Once it has freed one
    such block, it keeps those that are smaller.
    """
    bytes(_LARGE_BLOCK)
    gc.set_threshold(*_THRESHOLDS)
    atexit.register(gc.freeze)  # the last collection would only walk over what is about to go
