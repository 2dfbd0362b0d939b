"""The layout of a matrix in a table: where its labels are, and where its numbers."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...errors import counted, warn
from ...model.metrics import Floats
from ..cells import Cell, Row, is_number, label_key, phrase, with_unit
from ..files import PathLike, quoted
from ..table import Table
from .moments import on_clock
from .units import kilometres_in, minutes_in

_NO_ROAD = {"", "null", "none", "nan", "na", "n/a", "#n/a", "-", "\u2013", "\u2014", "x"}
_INFINITE = {"inf", "infinity", "\u221e"}
MOST_HEADING_ROWS, MOST_LABEL_COLUMNS = 6, 2


class Grid(NamedTuple):
    place: PathLike
    values: Floats  # nan where a cell is empty
    labels: list[str] | None = None
    lines: Sequence[int] = ()  # of each row
    label_line: int = 0
    unit: float | None = None  # of distances, in kilometres


class _Layout(NamedTuple):
    top: int  # rows above the numbers
    side: int  # columns before them
    across: list[str] | None
    down: list[str] | None


def _is_entry(cell: Cell) -> bool:
    return (
        is_number(cell)
        or str(cell).lower() in _NO_ROAD | _INFINITE
        or bool(re.fullmatch(r"[0-9]+(:[0-5][0-9]){1,2}", str(cell)))
    )


def entry(table: Table, row: Row, column: int, what: str, units: str = "", scale: float = 1) -> float:
    text = row.text(column).lower()
    if text in _NO_ROAD or text in _INFINITE:
        return math.nan if text in _NO_ROAD else math.inf
    if ":" in text and (moment := on_clock(text)):
        return moment.minutes
    value = table.number(row, column, what, units)
    if value < 0:
        raise table.fail(row.line, f"{what} is negative")
    return value * scale


def is_run(labels: Sequence[str]) -> bool:
    """Whether they count up by one, as 1, 2, 3 or row0, row1, row2 do."""
    numbers = [re.fullmatch(r"\D*([0-9]{1,9})(\.0)?", label) for label in labels]
    return all(numbers) and len({int(match[1]) - at for at, match in enumerate(numbers) if match}) == 1


def _are_labels(labels: list[str], known: set[str]) -> bool:
    def most(flags: Iterator[bool]) -> bool:
        return 2 * sum(flags) > len(labels)

    return (
        most(not _is_entry(label) for label in labels)
        or is_run(labels)
        or most(label_key(label) in known for label in labels)
    )


def _layouts(rows: list[Row], known: set[str]) -> Iterator[_Layout]:
    widths = [row.width for row in rows]
    for top in range(min(MOST_HEADING_ROWS + 1, len(rows))):
        if any(
            width > 1 and all(map(_is_entry, row.cells))
            for row, width in zip(rows[: max(0, top - 1)], widths, strict=False)
        ):
            return  # numbers are no title
        for side in range(MOST_LABEL_COLUMNS + 1):
            size, width = len(rows) - top, max(widths[top:]) - side
            choices = [[row.text(column) for row in rows[top:]] for column in range(side)]
            down = max(reversed(choices), key=lambda own: len(known & {*map(label_key, own)}), default=None)
            header = [rows[top - 1].text(column) for column in range(widths[top - 1])] if top else []
            if len(header) < 2 or not any(header[1:]):
                across = None
            elif (
                side
                and header[0]
                and header[0] not in header[1:]
                and (header[0] in (down or ()) or len(header) == width == size)
            ):
                across = header  # it has no corner cell
            else:
                across = header[side:]
            if top and across is None and _is_entry(rows[top - 1].cell(0)):
                continue
            is_square = width in (size, size - 1) and (across is None or len(across) == size)
            is_shared = (
                across
                and down
                and 2 * len({*across} & {*down}) > min(len(across), size)
                and width <= len(across)
            )
            is_mirrored = is_shared and across == down and rows[top - 1].text(0) != rows[top].text(side)
            if (is_square or is_shared) and (
                is_mirrored or all(_are_labels(own, known) for own in (across, down) if own)
            ):
                yield _Layout(top, side, across, down)


def _choose(table: Table, known: list[set[str]], sizes: Sequence[int]) -> _Layout:
    """The layout that leaves no word among the numbers, and then the one that suits the list."""
    rows = table.rows

    def rank(layout: _Layout) -> tuple[int, ...]:
        top, side, across, down = layout
        sample = [*rows[top : top + 3], rows[-1]]
        words = sum(not _is_entry(cell) for row in sample for cell in row.cells[side : side + 50])
        labels = {*map(label_key, across or down or ())}
        is_mirrored = across == down and side and not _is_entry(rows[top - 1].cell(0))
        has_corner = across and down and (is_mirrored or rows[top - 1].cell(0) == "" != rows[top].cell(side))
        diagonal = sum(row.text(side + at).strip("0.,-") == "" for at, row in enumerate(rows[top : top + 20]))
        suits = len(rows) - top in sizes or any(own <= labels for own in known)
        return (
            words,
            not (suits or has_corner),
            not has_corner,
            -(2 * diagonal > min(20, len(rows) - top)),
            top + side,
        )

    layouts = list(_layouts(rows, set().union(*known)))
    if not layouts:
        widest = max(rows, key=lambda row: row.width)
        shape = f"{counted(len(rows), 'row')} of up to {counted(widest.width, 'cell')}"
        raise table.fail(
            widest.line,
            f"expected a square of numbers for {counted(sizes[0], 'place')}, with or without labels, but found {shape}",
        )
    return min(layouts, key=rank)


def _row_values(
    table: Table, row: Row, side: int, names: Sequence[str], origin: str, noun: str, scale: float
) -> Floats:
    cells = row.cells[side : row.width]
    if table.decimal == "." or (table.decimal is None and table.delimiter != ";"):
        try:
            values = np.array(cells, np.float64)
            if not (values < 0).any() and "_" not in "".join(map(str, cells)):
                return values * scale
        except ValueError:
            pass
    what = (f"the {noun} from {origin} to {name}" for name in names)
    return np.array(
        [
            entry(table, row, side + at, own, "km m mi min", scale)
            for at, own in zip(range(len(cells)), what, strict=False)
        ]
    )


def read_grid(table: Table, noun: str, known: list[set[str]], sizes: Sequence[int]) -> Grid:
    """`known` has the labels of each column of the list, and `sizes` the numbers of places that would suit it."""
    top, side, across, down = _choose(table, known, sizes)
    rows, heading = (
        table.rows[top:],
        " ".join(phrase(row.text(0)) for row in table.rows[:top]) + f" {phrase(table.title)}",
    )
    names = across or down or [f"place {at + 1}" for at in range(len(rows))]
    table.learn_decimal(with_unit(cell)[0] for row in rows[:20] for cell in row.cells[side:])
    scale = minutes_in(heading) if noun == "time" else 1
    values, widths = np.full((len(rows), len(names)), np.nan), [row.width - side for row in rows]
    # An upper triangle may be pushed to the left, with its diagonal or without.
    is_pushed = len(rows) > 2 and widths[0] >= len(rows) - 1 and all(a - b == 1 for a, b in pairwise(widths))
    for at, row in enumerate(rows):
        own = _row_values(table, row, side, names, (down or names)[at], noun, scale)
        values[at, slice(len(names) - len(own), None) if is_pushed else slice(len(own))] = own
    if (
        table.delimiter
        and len({len(row.cells) for row in rows[:-1]}) == 1
        and len(rows[-1].cells) < len(rows[0].cells) - 1
    ):
        raise table.fail(rows[-1].line, "the last row has too few cells; is the file cut off?")
    lines, label_line = [row.line for row in rows], table.rows[top - 1].line if across else rows[0].line
    for labels in (across or [], down or []):
        seen: set[str] = set()
        for at, label in enumerate(labels):
            if label and label in seen:
                raise table.fail(
                    label_line if labels is across else lines[at], f"duplicate id {quoted(label)}"
                )
            seen.add(label)
    unit = kilometres_in(heading) if top and table.rows[top - 1].text(0) not in names else None
    grid = Grid(table.path, values, down or across, lines, label_line, unit or kilometres_in(table.title))
    return _paired(table, grid, across) if across and down and across != down else grid


def _paired(table: Table, grid: Grid, across: list[str]) -> Grid:
    """With the columns in the order of the rows."""
    down = grid.labels or []
    columns = {label_key(label): at for at, label in enumerate(across)} | {
        label: at for at, label in enumerate(across)
    }
    found = [columns.get(label, columns.get(label_key(label))) for label in down]
    rows = [at for at, column in enumerate(found) if column is not None]
    if len(across) == len(down) and (not rows or (is_run(across) and is_run(down))):
        if rows:
            warn(
                f"{table.path}, line {grid.label_line}: the labels on top and at the side differ, "
                "so they are paired in order"
            )
        return grid._replace(labels=across if is_run(down) and not is_run(across) else down)
    values = grid.values[np.ix_(rows, [column for column in found if column is not None])]
    return grid._replace(
        values=values, labels=[down[at] for at in rows], lines=[grid.lines[at] for at in rows]
    )
