"""NumPy's .npz archives, dense or sparse. Nothing in them is ever unpickled."""

from __future__ import annotations

import io
import math
import tokenize
import zipfile
import zlib
from typing import Any

import numpy as np
from numpy.lib import format as npy

from boundcheck.errors import BadInput
from boundcheck.problems.data import limits
from boundcheck.problems.data.cells import quoted, target_column, targets
from boundcheck.problems.data.dataset import Dataset, assemble

_FEATURES = ("x", "a", "features", "data", "arr_0")
_TARGETS = ("y", "b", "target", "targets", "label", "labels", "arr_1")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    OSError,
    RuntimeError,
    SyntaxError,
    ValueError,
)


class _Archive:
    """The arrays by name, each checked against the limits before any memory is given to it."""

    def __init__(self, data: bytes) -> None:
        self.zip = zipfile.ZipFile(io.BytesIO(data))
        files = self.zip.namelist()
        self.names = [file.removesuffix(".npy") for file in files if file.endswith(".npy")]
        if not self.names:
            if "[Content_Types].xml" in files or "content.xml" in files:
                raise BadInput("this is a workbook; save the sheet as CSV")
            raise BadInput("this zip archive holds no NumPy arrays; unpack it first")
        if sum(entry.file_size for entry in self.zip.infolist()) > limits.MAX_BYTES:
            raise BadInput(f"once decompressed, the file is larger than the limit of {limits.MAX_BYTES / 2**20:g} MiB")

    def find(self, candidates: tuple[str, ...]) -> str | None:
        return next((name for wanted in candidates for name in self.names if name.casefold() == wanted), None)

    def __getitem__(self, name: str) -> Any:
        if name not in self.names:
            raise BadInput(f"the sparse matrix lacks its array {quoted(name)}")
        with self.zip.open(f"{name}.npy") as file:
            header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
            shape, _, dtype = header(file)
            if dtype.hasobject:
                raise BadInput(f"the array {quoted(name)} holds pickled objects, which are never loaded; save numbers")
            size = math.prod(max(1, length) for length in shape)
            if size > limits.MAX_VALUES or size * dtype.itemsize > limits.MAX_BYTES:
                raise BadInput(f"the array {quoted(name)} passes the limit of {limits.MAX_VALUES:,} values")
            file.seek(0)
            return npy.read_array(file, allow_pickle=False)

    def numbers(self, name: str) -> Any:
        values = self[name]
        if values.dtype.kind not in "biuf":
            raise BadInput(f"the array {quoted(name)} holds {values.dtype.name} values, not real numbers")
        return values.astype(np.float64)


def _sparse(archive: _Archive) -> Any:
    """A matrix laid out as scipy.sparse.save_npz writes it."""
    from scipy import sparse

    stated = archive["format"].astype(str).item() if "format" in archive.names else "csr"
    shape = tuple(archive["shape"].tolist())
    if len(shape) != 2 or max(shape) > limits.MAX_INDEX:
        raise BadInput(
            f"the sparse matrix has shape {shape}; it needs two sides within the limit of {limits.MAX_INDEX:,}"
        )
    values = archive.numbers("data")
    if stated == "coo":
        where = tuple(archive["coords"]) if "coords" in archive.names else (archive["row"], archive["col"])
        return sparse.coo_matrix((values, where), shape=shape).tocsr()
    if stated not in ("csr", "csc"):
        raise BadInput(f"the sparse format {quoted(stated)} is not read; save the matrix as CSR")
    ends = archive["indptr"]
    if (ends[1:] < ends[:-1]).any():
        raise ValueError("indptr must not decrease")
    matrix = getattr(sparse, f"{stated}_matrix")((values, archive["indices"], ends), shape=shape)
    matrix.check_format(full_check=True)
    return matrix.tocsr()


def _features(archive: _Archive, taken: str | None) -> Any:
    if "shape" in archive.names and "data" in archive.names:
        matrix = _sparse(archive)
        entries = matrix.tocoo()
        bad = np.column_stack([entries.row, entries.col])[~np.isfinite(entries.data)]
    else:
        others = [name for name in archive.names if name != taken]
        name = archive.find(_FEATURES) or (others[0] if len(others) == 1 else None)
        if name is None or name == taken:
            listed = ", ".join(map(quoted, archive.names[:12]))
            raise BadInput(f"the arrays are {listed}; save the features as X and the target as y")
        matrix = archive.numbers(name)
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
        if matrix.ndim != 2:
            raise BadInput(f"the array {quoted(name)} has shape {matrix.shape}; it needs one row a sample")
        bad = np.argwhere(~np.isfinite(matrix))
    if len(bad):
        raise BadInput(f"row {bad[0][0] + 1}, column {bad[0][1] + 1}: the value is not a finite number")
    return matrix


def _target(archive: _Archive, name: str, rows: int) -> Any:
    values = archive[name]
    if values.shape not in ((rows,), (rows, 1), (1, rows)):
        raise BadInput(f"the features have {rows} rows, but the target {quoted(name)} has shape {values.shape}")
    if values.dtype.kind in "SU":
        return targets([label.strip() for label in values.astype(str).ravel().tolist()], range(1, rows + 1), unit="row")
    values = archive.numbers(name).ravel()
    if not np.isfinite(values).all():
        raise BadInput(f"row {np.argmin(np.isfinite(values)) + 1}, target: the value is not a finite number")
    return values


def _parts(archive: _Archive, target: str | None) -> tuple[Any, Any]:
    name = target if target in archive.names else archive.find(_TARGETS)
    features = _features(archive, name)
    if name is not None:
        if target not in (None, name):
            raise BadInput(f"there is no array {quoted(str(target))}; the target would be the array {quoted(name)}")
        return features, _target(archive, name, features.shape[0])
    parts = {"data", "indices", "indptr", "shape", "format", "row", "col", "coords", "_is_array"}
    if len(archive.names) > 1 and not parts.issuperset(archive.names):
        listed = ", ".join(map(quoted, archive.names[:12]))
        raise BadInput(f"the arrays are {listed}; call the target y, or give its name")
    if features.shape[1] < 2:
        raise BadInput("only one column was found; features and a target are needed")
    column = target_column(target, [], range(features.shape[1]))
    chosen = features[:, column] if isinstance(features, np.ndarray) else features[:, column].toarray().ravel()
    return features[:, np.delete(np.arange(features.shape[1]), column)], chosen


def read_npz(name: str, data: bytes, target: str | None) -> Dataset:
    try:
        features, values = _parts(_Archive(data), target)
    except (*_DAMAGE, TypeError, IndexError) as error:
        raise BadInput(f"the .npz archive is damaged or cut short ({' '.join(str(error).split())[:80]})") from error
    return assemble(name, features, values)
