"""Constellations in the forms that other tools read. Every digit is kept."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.io

from padsim.constellations.bits import label_bits, reverse_bits
from padsim.constellations.constellation import Constellation
from padsim.errors import InputError


def _in_label_order(constellation: Constellation, lsb_first: bool = False) -> list[complex]:
    labels = constellation.labels
    if labels is None:
        return list(constellation.points.tolist())
    return list(
        constellation.points[np.argsort(reverse_bits(labels) if lsb_first else labels)].tolist()
    )


def _text(lines: list[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode()


def _csv(constellation: Constellation) -> bytes:
    rows = [f"{point.real!r},{point.imag!r}" for point in constellation.points.tolist()]
    if constellation.labels is None:
        return _text(["I,Q", *rows])
    return _text(["I,Q,label", *map("{},{}".format, rows, constellation.labels)])


def _npy(constellation: Constellation) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, _in_label_order(constellation))
    return buffer.getvalue()


def _mat(constellation: Constellation) -> bytes:
    variables: dict[str, Any] = {"points": constellation.points}
    if (labels := constellation.labels) is not None:
        variables |= {"labels": labels.astype(float), "bits": label_bits(labels).astype(float)}
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables, oned_as="column")
    # The header's text carries the time, which would make equal exports differ.
    return b"MATLAB 5.0 MAT-file, written by padsim".ljust(116) + buffer.getvalue()[116:]


def _mod(constellation: Constellation) -> bytes:
    points = _in_label_order(constellation, lsb_first=True)
    return _text([f"{point.real!r} {point.imag!r}" for point in points])


def _gnuradio(constellation: Constellation) -> bytes:
    return _text(
        [
            "from gnuradio import digital",
            "",
            "# A point's index is its label, with the first bit most significant.",
            "points = [",
            *(f"    complex({z.real!r}, {z.imag!r})," for z in _in_label_order(constellation)),
            "]",
            "# No differential code, no rotational symmetry, one dimension. The default",
            "# normalisation is of the amplitude, which would change the SNR.",
            "constellation = digital.constellation_calcdist(",
            "    points, [], 1, 1, digital.constellation.POWER_NORMALIZATION",
            ").base()",
        ]
    )


class Writer(NamedTuple):
    suffix: str
    encode: Callable[[Constellation], bytes]
    is_text: bool = True
    shows_labels: bool = True  # whether its readers take labels from it


WRITERS = {
    "csv": Writer(".csv", _csv),
    "npy": Writer(".npy", _npy, is_text=False, shows_labels=False),
    "mat": Writer(".mat", _mat, is_text=False),
    "mod": Writer(".mod", _mod),
    "gnuradio": Writer(".py", _gnuradio),
}


def writer_for(path: Path) -> Writer:
    for writer in WRITERS.values():
        if writer.suffix == path.suffix.lower():
            return writer
    suffixes = ", ".join(writer.suffix for writer in WRITERS.values())
    raise InputError(f"{path}: the name must end in one of {suffixes}, or --format must say which")
