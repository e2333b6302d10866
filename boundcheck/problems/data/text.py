"""From the bytes of a file to its text: size limits, compression and encodings."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from boundcheck.errors import BadInput
from boundcheck.problems.data import limits

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9][1\x17]", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_MARKS = (  # the UTF-32 marks come first, as one of them starts with a UTF-16 mark
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    rb"\x93NUMPY": "a single NumPy array; save it with numpy.savez(path, X=X, y=y)",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded; save it as CSV, LIBSVM or .npz",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"MATLAB \d": "a MATLAB file; save it as CSV, LIBSVM or .npz",
    rb"\x89HDF": "an HDF5 file; save it as CSV, LIBSVM or .npz",
    rb"PAR1\x15": "a Parquet file; save it as CSV",
    rb"(?s).{257}ustar": "a tar archive; unpack it first",
}
# Full-width digits and signs, typographic minus signs, spaces of other widths, and marks with no width at all.
_PLAIN = {
    **{ord(plain) + 0xFEE0: plain for plain in "0123456789.+-"},
    **dict.fromkeys(map(ord, "\u2212\u2013"), "-"),
    **dict.fromkeys(map(ord, "\u00a0\u202f\u2009\u3000"), " "),
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"), ""),
}


def content(path: Path) -> bytes:
    """The file's bytes, decompressed if they are gzip, bzip2 or xz."""
    limit = f"the limit of {limits.MAX_BYTES / 2**20:g} MiB"
    if path.stat().st_size > limits.MAX_BYTES:
        raise BadInput(f"the file is larger than {limit}")
    data = path.read_bytes()
    for name, (magic, opener) in _COMPRESSIONS.items():
        if re.match(magic, data):
            try:
                with opener(io.BytesIO(data)) as stream:
                    data = stream.read(limits.MAX_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise BadInput(f"the {name} data is damaged or cut short") from error
            if len(data) > limits.MAX_BYTES:
                raise BadInput(f"once decompressed, the file is larger than {limit}")
            break
    return data


def decode(data: bytes) -> str:
    """The text, with every line ending as a line feed."""
    for magic, what in _FOREIGN.items():
        if re.match(magic, data):
            raise BadInput(f"this is {what}")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise BadInput(f"the {encoding.upper()} text is damaged or cut short") from error
        # A legacy code page changes names and labels only: digits are the same in all of them.
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            text = data.decode("latin-1")
    text = text.rstrip("\x1a\x00").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise BadInput(f"line {line}: binary data, where LIBSVM, CSV, TSV or .npz was expected")
    return text if text.isascii() else text.translate(_PLAIN)


def lines(text: str) -> Iterator[str]:
    """The lines with their endings, one at a time, and split at line feeds alone."""
    return (match.group() for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"
