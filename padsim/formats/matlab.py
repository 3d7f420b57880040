"""MATLAB files: v5 to v7 through SciPy, and v7.3, which is HDF5."""

import math
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import scipy.io
from numpy.typing import NDArray

from padsim.errors import InputError, quote, suggest
from padsim.formats.series import Series, array_series, is_permutation, labels_from, layout_problem

# SciPy can only load a variable whole, and needs about three times its size to do so.
MAX_V5_ELEMENTS = 1 << 22
_NUMERIC = re.compile(r"double|single|u?int\d+|logical")
_SMALL = 1 << 21  # elements, up to which a variable is inspected as labels or probabilities


class _Variable(NamedTuple):
    shape: tuple[int, ...]
    take: Callable[[tuple[Any, ...]], NDArray[Any]]

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.take(tuple(slice(0, 1) for _ in self.shape))))

    def small(self) -> NDArray[Any] | None:
        if math.prod(self.shape) > _SMALL:
            return None
        return np.squeeze(self.take(tuple(slice(None) for _ in self.shape)))


def _take_v73(path: Path, name: str, index: tuple[Any, ...]) -> NDArray[Any]:
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        values = file[name][index[::-1]].T  # MATLAB stores its columns first
    return np.asarray(values["real"] + 1j * values["imag"] if values.dtype.names else values)


def _variables(path: Path) -> dict[str, _Variable]:
    if h5py.is_hdf5(path):
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            return {
                name: _Variable(item.shape[::-1], partial(_take_v73, path, name))
                for name, item in file.items()
                if isinstance(item, h5py.Dataset)
                and "MATLAB_empty" not in item.attrs
                and _NUMERIC.fullmatch(np.bytes_(item.attrs.get("MATLAB_class", "double")).decode())
            }
    listed = {
        name: shape for name, shape, kind in scipy.io.whosmat(str(path)) if _NUMERIC.fullmatch(kind)
    }

    @cache
    def load(name: str) -> NDArray[Any]:
        if math.prod(listed[name]) > MAX_V5_ELEMENTS:
            raise InputError(
                f"{path}: {quote(name)} has more than {MAX_V5_ELEMENTS:,} values, the limit "
                "for this MAT version; save it with -v7.3"
            )
        return np.asarray(scipy.io.loadmat(str(path), variable_names=[name])[name])

    def take(name: str, index: tuple[Any, ...]) -> NDArray[Any]:
        return load(name)[index]

    return {name: _Variable(shape, partial(take, name)) for name, shape in listed.items()}


def _label_numbers(values: NDArray[Any] | None) -> NDArray[Any]:
    """A vector as it is, or a matrix of bits, first bit first, as numbers. Else [NaN]."""
    if values is not None and not np.iscomplexobj(values):
        if values.ndim == 1:
            return values
        bits = values if values.ndim != 2 or len(values) > values.shape[1] else values.T
        if bits.ndim == 2 and 2 ** bits.shape[1] == len(bits) and np.isin(bits, (0, 1)).all():
            return np.asarray(bits.astype(np.int64) @ 2 ** np.arange(bits.shape[1])[::-1])
    return np.array([np.nan])


def _join_i_and_q(variables: dict[str, _Variable]) -> None:
    """Two real vectors called I and Q become one variable, IQ."""
    names = {name.lower(): name for name in variables}
    for pair in ("i", "q"), ("re", "im"), ("real", "imag"):
        if all(part in names for part in pair):
            i, q = (variables[names[part]] for part in pair)
            if i.shape == q.shape and min(i.shape) == 1 < max(i.shape) and not i.is_complex:
                del variables[names[pair[0]]], variables[names[pair[1]]]
                variables["IQ"] = _Variable(i.shape, partial(_take_pair, i, q))


def _take_pair(i: _Variable, q: _Variable, index: tuple[Any, ...]) -> NDArray[Any]:
    return i.take(index) + 1j * q.take(index)


def _choose(path: Path, variables: dict[str, _Variable]) -> str:
    problems = {
        name: layout_problem(each.shape, each.is_complex)
        for name, each in variables.items()
        if math.prod(each.shape) > 1
    }
    labels = [name for name in problems if is_permutation(_label_numbers(variables[name].small()))]
    fitting = [name for name, problem in problems.items() if not problem and name not in labels]
    planar = [
        name for name in fitting if variables[name].is_complex or min(variables[name].shape) == 2
    ]
    candidates = planar or fitting
    if len(candidates) > 1:
        raise InputError(
            f"{path}: several variables fit ({', '.join(candidates[:10])}); "
            f"name one, as in {path}:{candidates[0]}"
        )
    if candidates:
        return candidates[0]
    for name in problems.keys() - labels:
        raise InputError(f"{path}: {quote(name)} {problems[name]}")
    if labels:
        raise InputError(f"{path} has only bit labels ({', '.join(labels[:10])}), and no points")
    raise InputError(f"{path} has no numeric array outside of structs and cells")


def matlab_series(path: Path, name: str | None) -> Series:
    variables = _variables(path)
    if name is not None and name not in variables:
        raise InputError(
            f"{path} has no numeric variable {quote(name)}; {suggest(name, variables)}"
        )
    if name is None:
        _join_i_and_q(variables)
        name = _choose(path, variables)
    chosen = variables.pop(name)
    series = array_series(chosen.shape, chosen.take, chosen.is_complex, f"{path}: {quote(name)}")

    def beside(pattern: str) -> list[NDArray[Any] | None]:
        """The variables with such a name that have a value for each point, matrices first."""
        found = [
            each.small()
            for other, each in variables.items()
            if re.search(pattern, other.lower()) and series.length in each.shape
        ]
        return sorted(found, key=lambda values: -np.ndim(values))  # type: ignore[arg-type]

    def labels() -> NDArray[np.int64] | None:
        named = beside(r"lab|bit|bin|map|gray|^l$|^b$")
        for values in named:
            if (found := labels_from(_label_numbers(values), str(path))) is not None:
                return found
        if named and series.length.bit_count() == 1:
            raise InputError(f"{path}: the labels must hold each of 0 to {series.length - 1} once")
        return None

    def probabilities() -> NDArray[np.float64] | None:
        return next(iter(beside(r"^p_?x?$|prob|pmf")), None)

    return series._replace(labels=labels, probabilities=probabilities)
