"""The rows of a text table, read in a stream."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from padsim.errors import InputError, quote
from padsim.formats import cells as grammar
from padsim.formats.layout import TableLayout, not_a_number
from padsim.formats.series import Series, Spans, array_series, labels_from
from padsim.text import open_text

_STARTS_A_NUMBER = frozenset("0123456789+-.(")


class Table:
    def __init__(self, path: Path) -> None:
        self._layout = TableLayout(path)
        self._decimal_marks: dict[str, int] = {}

    def _lines(self) -> Iterator[tuple[int, str]]:
        with open_text(self._layout.path) as stream:
            for number, line in itertools.islice(enumerate(stream, 1), self._layout.start, None):
                # The first test settles nearly every line of a long capture.
                if line[0] in _STARTS_A_NUMBER or not grammar.is_blank(
                    grammar.split_comment(line)[0]
                ):
                    yield number, line

    def _row(self, number: int, line: str) -> list[str]:
        cells = self._layout.cells(grammar.split_comment(line)[0])
        least = (
            self._layout.width if self._layout.collapses else max(self._layout.columns.values) + 1
        )
        if not least <= len(cells) <= self._layout.width:
            raise self._layout.fail(
                number, f"a ragged row: {len(cells)} values where others have {self._layout.width}"
            )
        return cells + [""] * (self._layout.width - len(cells))

    def _number(self, number: int, cell: str) -> complex:
        value = grammar.parse_number(cell)
        if value is None:
            raise self._layout.fail(number, not_a_number(cell))
        if not np.isfinite(value):
            raise self._layout.fail(number, f"{quote(cell)} is NaN or infinite")
        for mark in ".,":
            if (
                mark in cell
                and self._decimal_marks.setdefault(mark, number)
                and len(self._decimal_marks) > 1
            ):
                raise self._layout.fail(
                    number, f"{quote(cell)}: both . and , are used as decimal marks"
                )
        return value

    def _value(self, number: int, line: str) -> complex:
        cells = self._row(number, line)
        parts = [self._number(number, cells[column]) for column in self._layout.columns.values]
        if len(parts) == 1:
            return parts[0]
        if parts[0].imag or parts[1].imag:
            raise self._layout.fail(
                number, "two complex columns: four-dimensional data? padsim works in two"
            )
        return complex(parts[0].real, parts[1].real)

    def _read(self, spans: Spans) -> NDArray[np.complex128]:
        lines, position = self._lines(), 0
        values: list[complex] = []
        for span in spans:
            wanted = itertools.islice(lines, span.start - position, span.stop - position)
            values += itertools.starmap(self._value, wanted)
            position = span.stop
        return np.array(values, np.complex128)

    def _labels(self) -> NDArray[np.int64] | None:
        if (column := self._layout.columns.label) is None:
            return None
        texts = [
            self._row(*line)[column].replace(" ", "").removesuffix(".0") for line in self._lines()
        ]
        if not any(texts):
            return None
        # MOKka writes hexadecimal. At most one base can give each label once, or they all agree.
        for base in (10, 2, 16):
            try:
                labels = [int(text[:64], base) for text in texts]
            except ValueError:
                continue
            if (
                found := labels_from(np.array(labels, float), str(self._layout.path), base == 10)
            ) is not None:
                return found
        raise InputError(
            f"{self._layout.path}: the labels must hold each of 0 to {len(texts) - 1} once, "
            "in decimal, binary or hexadecimal"
        )

    def _probabilities(self) -> NDArray[np.float64] | None:
        """The column so named, or else any spare one that is positive and adds up to 1."""
        rows = [(number, self._row(number, line)) for number, line in self._lines()]
        if (column := self._layout.columns.probability) is not None:
            return np.array([self._number(number, cells[column]).real for number, cells in rows])
        for column in set(range(self._layout.width)) - {
            *self._layout.columns.values,
            self._layout.columns.label,
        }:
            values = np.array(
                [(grammar.parse_number(cells[column]) or 0).real for _, cells in rows]
            )
            if (values > 0).all() and abs(values.sum() - 1) < 0.01:
                return values
        return None

    def series(self, most: int | None) -> Series:
        """Counting stops past `most` rows, so that too long a file is refused quickly."""
        if self._layout.sideways:
            table = np.array(
                [
                    [self._number(k, cell) for cell in self._row(k, line)]
                    for k, line in self._lines()
                ]
            )
            return array_series(
                table.shape, table.__getitem__, bool(table.imag.any()), str(self._layout.path)
            )
        length = sum(1 for _ in itertools.islice(self._lines(), most and most + 1))
        return Series(length, self._read, self._labels, self._probabilities)
