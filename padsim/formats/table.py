"""Text tables as people save them, read in a stream."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from padsim.errors import InputError, quote
from padsim.formats import cells as grammar
from padsim.formats.columns import find_columns, names_i_and_q, names_polar
from padsim.formats.series import Series, Spans, labels_from
from padsim.text import open_text

_HEAD_LINES, _LONGEST_LINE = 2000, 100_000
_STARTS_A_NUMBER = frozenset("0123456789+-.(")


def _numbers(cells: list[str]) -> int:
    return sum(grammar.parse_number(cell) is not None for cell in cells)


def _is_spoiled_row(cells: list[str], delimiter: str, width: int) -> bool:
    """Whether a line above the data is a row with a slip in it, and not a title."""
    if delimiter == grammar.WHITESPACE and any(re.search(r"[^\W\d_]{2}", cell) for cell in cells):
        return _numbers([cell for cell in cells if "." in cell]) >= max(width, 2)
    numeric = [cell for cell in cells if re.match(r"[-+.(]*\d", cell) and " " not in cell]
    return len(cells) >= width and bool(numeric)


def _not_a_number(cell: str) -> str:
    return f"{quote(cell)} is not a number" if cell else "a value is missing"


class Table:
    def __init__(self, path: Path) -> None:
        self._path = path
        with open_text(path) as stream:
            head = list(
                itertools.islice(iter(lambda: stream.readline(_LONGEST_LINE), ""), _HEAD_LINES)
            )
        if any("\0" in line for line in head):
            raise InputError(f"{path} is not text, and not a binary format that padsim reads")
        if long := [k for k, line in enumerate(head, 1) if len(line) == _LONGEST_LINE]:
            raise self._fail(long[0], "the line is too long; put one point on each line")
        lines = [grammar.split_comment(line) for line in head]
        self._start, self._delimiter, header = self._find_data(lines)
        first = self._cells(lines[self._start][0])
        self._width = len(header or first)
        if self._collapses and len(first) != self._width:
            message = f"{len(first)} values under {self._width} names; make each name one word"
            raise self._fail(self._start + 1, message)
        try:
            self._columns = find_columns(header, self._width)
        except InputError as error:
            raise self._fail(self._start + 1, str(error)) from None
        self._decimal_marks: dict[str, int] = {}
        if self._delimiter == "," and header is None:
            self._check_decimal_commas([text.strip() for text, _ in lines[self._start :] if text])

    def _fail(self, line: int, message: str) -> InputError:
        return InputError(f"{self._path}:{line}: {message}")

    @property
    def _collapses(self) -> bool:
        """Whether an empty cell leaves no trace, so that those after it would shift."""
        return self._aligned or self._delimiter == grammar.WHITESPACE

    def _cells(self, content: str) -> list[str]:
        cells = grammar.split_cells(content, self._delimiter)
        # Tabs that only align the columns leave empty cells.
        return [cell for cell in cells if cell] if self._aligned else cells

    def _find_data(self, lines: list[tuple[str, str]]) -> tuple[int, str, list[str] | None]:
        """The index of the first row, its delimiter, and the header if there is one."""
        above: list[tuple[int, str, bool]] = []
        for number, (content, comment) in enumerate(lines):
            if grammar.is_blank(content):
                above += [(number, comment, True)] * bool(comment.strip())
                continue
            self._delimiter = delimiter = grammar.delimiter_of(content)
            cells = grammar.split_cells(content, delimiter)
            self._aligned = delimiter == "\t" and "" in cells
            cells = self._cells(content)
            header = self._header(above, len(cells)) if _numbers(cells) else None
            if _numbers(cells) == len(cells) or header:
                self._check_titles(above, len(cells))
                return number, delimiter, header
            above.append((number, content, False))
        self._check_titles(above, None)
        raise InputError(f"{self._path} has no rows of numbers")

    def _header(self, above: list[tuple[int, str, bool]], width: int) -> list[str] | None:
        """The nearest line that names I and Q, or else the last of the right width."""
        unnamed = None
        for _, text, is_comment in reversed(above):
            names = self._cells(text.strip() if is_comment else text)
            if len(names) != width and is_comment:
                names = re.split(r"[,;\s]+", text.strip())
            if _numbers(names) or (is_comment and any(len(name) > 12 for name in names)):
                continue
            if names_i_and_q(names) and (
                len(names) == width or (len(names) > width > 1 and not is_comment)
            ):
                return names
            if len(names) == width and (not is_comment or names_polar(names)) and unnamed is None:
                unnamed = names
        return unnamed

    def _check_titles(self, above: list[tuple[int, str, bool]], width: int | None) -> None:
        """With no `width`, no line was a whole row, and each is judged by itself."""
        for number, text, is_comment in above:
            delimiter = self._delimiter if width else grammar.delimiter_of(text)
            cells = grammar.split_cells(text, delimiter)
            bad = [cell for cell in cells if grammar.parse_number(cell) is None]
            if bad and not is_comment and _is_spoiled_row(cells, delimiter, width or 1):
                raise self._fail(number + 1, _not_a_number(bad[0]))

    def _check_decimal_commas(self, rows: list[str]) -> None:
        """`-0,707` on each line may be one number, though it splits into two."""
        if all(re.fullmatch(r"[+-]?\d+(,\d+)?", row) for row in rows) and any(
            re.match(r"-0,|.*,0\d", row) for row in rows
        ):
            raise self._fail(self._start + 1, "are these commas decimal marks? Use decimal points")

    def _lines(self) -> Iterator[tuple[int, str]]:
        with open_text(self._path) as stream:
            for number, line in itertools.islice(enumerate(stream, 1), self._start, None):
                # The first test settles nearly every line of a long capture.
                if line[0] in _STARTS_A_NUMBER or not grammar.is_blank(
                    grammar.split_comment(line)[0]
                ):
                    yield number, line

    def _row(self, number: int, line: str) -> list[str]:
        cells = self._cells(grammar.split_comment(line)[0])
        least = self._width if self._collapses else max(self._columns.values) + 1
        if not least <= len(cells) <= self._width:
            raise self._fail(
                number, f"a ragged row: {len(cells)} values where others have {self._width}"
            )
        return cells + [""] * (self._width - len(cells))

    def _number(self, number: int, cell: str) -> complex:
        value = grammar.parse_number(cell)
        if value is None:
            raise self._fail(number, _not_a_number(cell))
        if not np.isfinite(value):
            raise self._fail(number, f"{quote(cell)} is NaN or infinite")
        for mark in ".,":
            if (
                mark in cell
                and self._decimal_marks.setdefault(mark, number)
                and len(self._decimal_marks) > 1
            ):
                raise self._fail(number, f"{quote(cell)}: both . and , are used as decimal marks")
        return value

    def _value(self, number: int, line: str) -> complex:
        cells = self._row(number, line)
        parts = [self._number(number, cells[column]) for column in self._columns.values]
        if len(parts) == 1:
            return parts[0]
        if parts[0].imag or parts[1].imag:
            raise self._fail(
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
        if (column := self._columns.label) is None:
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
                found := labels_from(np.array(labels, float), str(self._path), base == 10)
            ) is not None:
                return found
        raise InputError(
            f"{self._path}: the labels must hold each of 0 to {len(texts) - 1} once, "
            "in decimal, binary or hexadecimal"
        )

    def _probabilities(self) -> NDArray[np.float64] | None:
        """The column so named, or else any spare one that is positive and adds up to 1."""
        rows = [(number, self._row(number, line)) for number, line in self._lines()]
        if (column := self._columns.probability) is not None:
            return np.array([self._number(number, cells[column]).real for number, cells in rows])
        for column in set(range(self._width)) - {*self._columns.values, self._columns.label}:
            values = np.array(
                [(grammar.parse_number(cells[column]) or 0).real for _, cells in rows]
            )
            if (values > 0).all() and abs(values.sum() - 1) < 0.01:
                return values
        return None

    def series(self, most: int | None) -> Series:
        """Counting stops past `most` rows, so that too long a file is refused quickly."""
        length = sum(1 for _ in itertools.islice(self._lines(), most and most + 1))
        return Series(length, self._read, self._labels, self._probabilities)
