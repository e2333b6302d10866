"""Choosing a reader by a file's content, and remembering what was read."""

from __future__ import annotations

import os
import stat
from functools import lru_cache
from pathlib import Path

from boundcheck.errors import BadInput
from boundcheck.problems.data.bundled import BUNDLED, bundled
from boundcheck.problems.data.dataset import Dataset
from boundcheck.problems.data.libsvm import is_libsvm, read_libsvm
from boundcheck.problems.data.npz import read_npz
from boundcheck.problems.data.table import read_table
from boundcheck.problems.data.text import content, decode


def read(path: str | Path, target: str | None = None) -> Dataset:
    """The data set in a file. `target` is a column's name or its number from 1; by default, the last column."""
    path = Path(path)
    _status(path)
    try:
        data = content(path)
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return read_npz(path.name, data, target)
        text = decode(data)
        return (read_libsvm if is_libsvm(text) else read_table)(path.name, text, target)
    except OSError as error:
        raise BadInput(f"cannot read the data file {path}: {error.strerror}") from error
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from error


def load(reference: str) -> Dataset:
    """A bundled set by name, or the file `PATH` or `PATH::TARGET`. The arrays are shared: do not change them."""
    source, separator, target = reference.rpartition("::")
    if not separator or os.path.exists(reference):
        source, target = reference, ""
    if source in BUNDLED:
        if target:
            raise BadInput(f"the bundled set {source} has its own target; for a file of that name, write ./{source}")
        return bundled(source)
    path = Path(os.path.expanduser(source))
    status = _status(path)
    return _remembered(path, target or None, (path.absolute(), status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=8)
def _remembered(path: Path, target: str | None, version: tuple[Path, int, int]) -> Dataset:
    return read(path, target)


def _status(path: Path) -> os.stat_result:
    try:
        status = path.stat()
    except FileNotFoundError as error:
        raise BadInput(f"there is no data file {path}; the bundled sets are {', '.join(BUNDLED)}") from error
    except (OSError, ValueError) as error:
        raise BadInput(f"cannot read the data file {path}: {getattr(error, 'strerror', error)}") from error
    if not stat.S_ISREG(status.st_mode):
        raise BadInput(
            f"{path} is {'a folder' if stat.S_ISDIR(status.st_mode) else 'a pipe or device'}, not a data file"
        )
    return status
