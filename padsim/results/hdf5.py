"""The result file. docs/result-format.md describes the layout."""

import io
import os
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from padsim.constellations.constellation import Constellation
from padsim.errors import InputError
from padsim.files import write_atomically
from padsim.results.table import Results, empty_grid
from padsim.text import check_file
from padsim.version import __version__

FORMAT_VERSION = 1
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# A checksum follows the HDF5 data, because HDF5 can hang on damage to its own string heap.
_SEAL = b"padsim-crc32"
_AXES = ("constellation", "detector", "sigma_g2", "sigma_phi2")
_REQUIRED = {"sep", "complete", "alphabet_index"}


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")


def _verified(path: Path) -> BinaryIO:
    """A plain stream, on which HDF5 takes no lock. A file edited with HDF5 has lost its seal."""
    stream = path.open("rb")
    length = stream.seek(max(os.fstat(stream.fileno()).st_size - len(_SEAL) - 4, 0))
    if stream.read(len(_SEAL)) == _SEAL:
        stream.seek(0)
        if _checksum(stream.read(length)) != stream.read()[-4:]:
            stream.close()
            raise ValueError("the checksum differs")
    return stream


def _array(values: Any) -> NDArray[Any]:
    array = np.asarray(values)
    return array.astype(h5py.string_dtype()) if array.dtype.kind == "U" else array


def _add(file: h5py.File, name: str, values: Any, dimensions: tuple[str, ...] = ()) -> None:
    """Add a dataset over named dimensions, or with none given, a dimension itself."""
    array = _array(values)
    # gzip is here for its checksum: a damaged number must not load as another number.
    packed = array.size > 0 and array.dtype.kind != "O"
    dataset = file.create_dataset(name, data=array, compression="gzip" if packed else None)
    if not dimensions:
        dataset.make_scale(name)
    for axis, dimension in enumerate(dimensions):
        dataset.dims[axis].attach_scale(file[dimension])


def _add_alphabets(file: h5py.File, alphabets: list[Constellation]) -> None:
    sizes = np.array([len(each) for each in alphabets], np.int64)
    _add(file, "alphabet", np.arange(len(sizes)))
    _add(file, "alphabet_name", [each.name for each in alphabets], ("alphabet",))
    _add(file, "alphabet_start", np.cumsum(sizes) - sizes, ("alphabet",))
    _add(file, "alphabet_size", sizes, ("alphabet",))
    points = np.concatenate([each.points for each in alphabets])
    labels = [np.full(len(each), -1) if each.labels is None else each.labels for each in alphabets]
    _add(file, "point", np.arange(len(points)))
    for name, values in ("I", points.real), ("Q", points.imag), ("label", np.concatenate(labels)):
        _add(file, name, values, ("point",))


def save_results(results: Results, path: Path) -> None:
    # Built in memory: HDF5 itself does not recover from a full disk.
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True, libver=("v108", "v108")) as file:
        stamp = {
            "format": "padsim",
            "format_version": FORMAT_VERSION,
            "padsim_version": __version__,
        }
        file.attrs.update(results.attributes | stamp)
        for name, values in results.axes.items():
            _add(file, name, values)
        for column in results.columns:
            _add(file, column, results[column], tuple(results.axes))
        if results.alphabets:
            _add_alphabets(file, results.alphabets)
    content = buffer.getvalue()
    write_atomically(path, content + _SEAL + _checksum(content))


def _values(dataset: h5py.Dataset) -> list[Any]:
    return list((dataset.asstr() if dataset.dtype.kind == "O" else dataset)[:].tolist())


def _read_alphabets(file: h5py.File) -> list[Constellation]:
    if "alphabet" not in file:
        return []
    points, labels = file["I"][:] + 1j * file["Q"][:], file["label"][:]
    columns = (_values(file[f"alphabet_{part}"]) for part in ("name", "start", "size"))
    return [
        Constellation(
            points[start : start + size],
            labels=labels[start : start + size] if labels[start] >= 0 else None,
            name=name,
        )
        for name, start, size in zip(*columns, strict=True)
    ]


def _read(file: h5py.File) -> Results:
    axes = {
        name: _values(file[name]) for name in (*_AXES, "ebn0_db" if "ebn0_db" in file else "snr_db")
    }
    shape = tuple(len(values) for values in axes.values())
    columns = [name for name, item in file.items() if item.shape == shape]
    grid = empty_grid(shape, columns)
    for column in columns:
        grid[column] = file[column][...]
    attributes = {name: np.asarray(value).tolist() for name, value in file.attrs.items()}
    alphabets = _read_alphabets(file)
    if _REQUIRED - set(columns) or "kind" not in attributes:
        raise KeyError("a part is missing")
    if grid["alphabet_index"].max() >= len(alphabets):
        raise KeyError("an alphabet is missing")
    return Results(axes, grid, attributes, alphabets)


def is_hdf5(path: Path) -> bool:
    with check_file(path).open("rb") as stream:
        return stream.read(len(_SIGNATURE)) == _SIGNATURE


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read a result file, finished or not, even while a run is writing it."""
    path = Path(path)
    if not is_hdf5(path):
        hint = f"; run it with: padsim simulate {path}" if path.suffix in (".yaml", ".yml") else ""
        raise InputError(f"{path} is not a padsim result file (it is not HDF5){hint}")
    version = 0
    try:
        with _verified(path) as stream, h5py.File(stream, "r") as file:
            if ours := str(file.attrs.get("format")) == "padsim":
                version = int(file.attrs["format_version"])
                if version <= FORMAT_VERSION:
                    return _read(file)
    except (OSError, KeyError, ValueError, TypeError, IndexError, AttributeError, RuntimeError):
        raise InputError(f"{path} is damaged or cut short; restore it, or run it again") from None
    if not ours:
        raise InputError(f"{path} is an HDF5 file, but not a padsim result file")
    raise InputError(
        f"{path} has format version {version}, from a newer padsim; "
        f"this one reads up to version {FORMAT_VERSION}, so upgrade padsim"
    )
