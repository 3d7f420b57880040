"""Opens a file with the reader that its content or its name calls for."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from padsim.errors import InputError, PadsimError
from padsim.formats.binary import npy_series, raw_series, sigmf_series
from padsim.formats.matlab import matlab_series
from padsim.formats.series import Series
from padsim.formats.table import Table
from padsim.text import check_file

_TEXT = (".csv", ".tsv", ".txt", ".mod")
_RAW = (".cf32", ".fc32", ".c64", ".cfile", ".complex64")
_OTHER_RAW = (".cs16", ".sc16", ".ci16", ".cs8", ".sc8", ".cu8", ".cf64", ".fc64", ".wav")
_UNREAD = {
    b"PK\x03\x04": "a zip archive, such as .xlsx or .npz; save it as CSV or .npy",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x1f\x8b\x08": "compressed with gzip; unpack it",
    b"\x89HDF": "HDF5, but not a MATLAB v7.3 file",
}


def split_variable(path: Path) -> tuple[Path, str | None]:
    """`file.mat:X` as the file and the variable."""
    if match := re.fullmatch(r"(.+\.mat):(\w+)", os.fspath(path), re.IGNORECASE):
        return Path(match[1]), match[2]
    return path, None


def _looks_like_text(head: bytes) -> bool:
    # NULs are let through for UTF-16, unless they are nearly all there is.
    controls = sum(byte < 9 or 13 < byte < 26 for byte in head if byte)
    return (
        controls <= len(head) // 100
        and head.count(0) <= len(head) * 3 // 4
        and (head.isascii() or b"\n" in head.replace(b"\r", b"\n"))
    )


def _open(path: Path, variable: str | None, most: int | None) -> Series:
    with check_file(path).open("rb") as stream:
        head, suffix = stream.read(4096), path.suffix.lower()
    if not head:
        raise InputError(f"{path} is empty")
    if head.startswith(b"MATLAB 5.0") or head.startswith(b"MATLAB 7.3") or suffix == ".mat":
        return matlab_series(path, variable)
    if head.startswith(b"\x93NUMPY"):
        return npy_series(path)
    if suffix == ".npy":
        raise InputError(f"{path} is not a NumPy array file; padsim never loads pickles")
    if suffix.startswith(".sigmf"):
        return sigmf_series(path)
    if suffix == ".u8":  # symbol indices
        return raw_series(path, "u1")
    if suffix in _OTHER_RAW:
        raise InputError(f"{path}: raw samples must be complex64; describe others with SigMF")
    for mark, what in _UNREAD.items():
        if head.startswith(mark) and suffix not in _RAW:
            raise InputError(f"{path} is {what}")
    if suffix in _TEXT or (suffix not in _RAW and _looks_like_text(head)):
        return Table(path).series(most)
    return raw_series(path)


@contextlib.contextmanager
def open_series(path: Path, most: int | None = None) -> Iterator[Series]:
    """Read within the block, where a reader's failure becomes a message.

    A length above `most` may be reported as just above it.
    """
    file, variable = split_variable(path)
    try:
        yield _open(file, variable, most)
    except PadsimError:
        raise
    except Exception as error:  # SciPy, HDF5 and SigMF each fail in many ways on a damaged file
        cause = str(error).partition("\n")[0][:100]
        raise InputError(f"{file} is damaged or not what its name says ({cause})") from error
