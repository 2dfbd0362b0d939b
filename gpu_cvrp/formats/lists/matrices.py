"""Reads road distances or travel times from a file of any kind."""

import json
import math
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import counted, file_error
from ...notices import tell
from ..cells import Row, is_number, label_key, phrase
from ..files import PathLike, read_text
from ..recognise import binary_format
from ..roads.answers import Answer, read_answer
from ..table import Table
from .columns import Columns, likeness
from .companions import Companions
from .contents import is_amount
from .grids import Grid, entry, read_grid
from .units import kilometres_in, minutes_in

MOST_PAIR_COLUMNS = 12


def read_matrix(
    source: PathLike, noun: str, files: Companions, known: list[set[str]], sizes: Sequence[int]
) -> Grid:
    """`noun` is distance or time. Times come in minutes. The other arguments are read_grid's."""
    if os.path.isfile(source):
        kind = binary_format(source)
        if kind in ("npy", "npz"):
            return _from_numpy(source, noun)
        if kind is None and re.match(
            r'\s*(\{\s*["}]|\[\s*[\[{])', text := read_text(source, files.encoding)[0]
        ):
            return _from_json(source, text, noun)
    table = files.open(
        source, "matrix" if noun == "distance" else "times", lambda own: own.rows[-1].width > 2
    )
    return _from_pairs(table, noun, known) or read_grid(table, noun, known, sizes)


def _square(path: PathLike, values: Any) -> Any:
    try:
        array = np.array(values, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise file_error(path, None, "expected rows of numbers, all of one length") from None
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise file_error(path, None, f"expected a square of numbers, but its shape is {array.shape}")
    for a, b in np.argwhere(array < 0)[:1].tolist():
        raise file_error(path, None, f"the entry [{a}, {b}] is negative")
    return array


def _keyed(path: PathLike, names: Sequence[str], noun: str) -> str:
    """Which of several arrays to take."""
    for wanted in (noun, "time") if noun == "distance" else (noun,):
        found = [
            name
            for name in names
            if re.search("dist" if wanted == "distance" else "duration|time", name.lower())
        ]
        found = (
            found
            or [name for name in names if len(names) == 1 and "dist" not in name.lower()]
            or [n for n in names if n == "matrix"]
        )
        if len(found) == 1:
            if wanted != noun:
                tell(path, f"it has no distances, so the cost is in its {found[0]}")
            return found[0]
    raise file_error(
        path, None, f"expected a table of {noun}s, but it holds {', '.join(names)[:200] or 'none'}"
    )


def _from_numpy(path: PathLike, noun: str) -> Grid:
    try:
        with open(path, "rb") as file:
            data = np.load(file, allow_pickle=False)
            arrays = {"matrix": data} if isinstance(data, np.ndarray) else dict(data)
    except Exception:  # a damaged header fails in several ways
        raise file_error(path, None, "is not a NumPy file of plain numbers, or is cut off") from None
    return Grid(path, _square(path, arrays[_keyed(path, list(arrays), noun)]))


def _from_json(path: PathLike, text: str, noun: str) -> Grid:
    """A routing service's answer; rows of numbers; or an object of objects."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise file_error(
            path, getattr(error, "lineno", 1), f"is not JSON: {getattr(error, 'msg', error)}"
        ) from None
    if (answer := read_answer(path, data)) is not None:
        return _from_answer(path, answer, noun)
    if isinstance(data, list):
        return Grid(path, _square(path, data))
    if data and all(isinstance(row, dict) for row in data.values()):
        return Grid(
            path, _square(path, [[row.get(label) for label in data] for row in data.values()]), list(data)
        )
    tables = [
        name for name, rows in data.items() if isinstance(rows, list) and rows and isinstance(rows[0], list)
    ]
    name = _keyed(path, tables, noun)
    values = _square(path, data[name])
    named = (data.get(key) for key in ("ids", "labels", "names", "locations"))
    labels = next(
        (
            own
            for own in named
            if isinstance(own, list) and len(own) == len(values) and isinstance(own[0], str | int)
        ),
        None,
    )
    scale = 1 if noun == "distance" else 1 / 60 if name == "durations" else minutes_in(name)
    if scale != 1:
        tell(path, f"its {name} are read as {'seconds' if scale < 1 else 'hours'}")
    return Grid(path, values * scale, labels and list(map(str, labels)), unit=kilometres_in(name))


def _from_answer(path: PathLike, answer: Answer, noun: str) -> Grid:
    name = _keyed(path, list(answer.tables), noun)
    values, labels = _square(path, answer.tables[name]), answer.labels
    if noun == "time":
        tell(path, f"its {name} are read as seconds")
    labels = labels if labels and len(labels) == len(values) else None
    return Grid(
        path,
        values / (60 if noun == "time" else 1),
        labels,
        unit=answer.unit if name == "distances" else None,
    )


def _pair_columns(table: Table, noun: str, known: list[set[str]]) -> tuple[list[Row], list[int], str] | None:
    """The rows; the columns of from, to and the value; and the words of that last one's header."""
    rows, labels = table.rows, set().union(*known)
    if rows[-1].width > MOST_PAIR_COLUMNS or rows[-1].width < 2:
        return None
    header = max(rows[:9], key=lambda row: likeness(row, "pairs"))
    names = [label_key(header.text(at)) for at in range(header.width)]
    if likeness(header, "pairs") > 2 and not any(map(is_number, header.cells)) and len(labels & {*names}) < 2:
        layout = Columns(table, "pairs")
        ends = [
            max(
                layout.candidates(role),
                key=lambda at: len(labels & {*map(label_key, layout.texts(at))}),
                default=None,
            )
            for role in ("from", "to")
        ]
        if ends[0] is not None and ends[1] is not None and ends[0] != ends[1]:
            layout.used |= {ends[0]: "from", ends[1]: "to"}
            others = [
                at for at in layout.unused() if noun == "distance" or at not in layout.candidates("distance")
            ]
            column = layout.take(noun)
            if column is None and len(others) != 1:
                raise layout.fail(f"no column of {noun}s was found")
            column = others[0] if column is None else column
            layout.used[column] = noun
            layout.report({})
            return layout.rows, [ends[0], ends[1], column], phrase(layout.texts_of_headers[column])
    if all(len(row.cells) == 3 for row in rows) and (
        len(rows) > 4 or not any(map(is_number, rows[-1].cells[:2]))
    ):
        return (
            rows[not is_amount(rows[0].cell(2)) :],
            [0, 1, 2],
            "" if is_amount(rows[0].cell(2)) else phrase(rows[0].text(2)),
        )
    return None


def _from_pairs(table: Table, noun: str, known: list[set[str]]) -> Grid | None:
    """Rows of from, to and a value. If no pair is given both ways, each holds for both."""
    if (found := _pair_columns(table, noun, known)) is None:
        return None
    rows, (origin, target, column), words = found
    if not rows:
        raise table.fail(table.rows[-1].line, "no row follows the header; is the file cut off?")
    lines = {row.text(end): row.line for row in reversed(rows) for end in (target, origin)}
    labels = sorted(lines, key=lambda label: (lines[label], label))
    labels = sorted(labels, key=int) if all(re.fullmatch("[0-9]{1,9}", label) for label in labels) else labels
    if len(labels) > max(1000, 4 * max(map(len, known))) and len(labels) ** 2 > 400 * len(rows):
        raise table.fail(
            rows[0].line, f"{counted(len(rows), 'row')} cannot hold the roads between {len(labels):,} places"
        )
    index, values = {label: at for at, label in enumerate(labels)}, np.full((len(labels),) * 2, np.nan)
    table.learn_decimal(row.cell(column) for row in rows[:1000])
    first: dict[tuple[int, int], int] = {}
    for row in rows:
        what, pair = (
            f"the {noun} from {row.text(origin)} to {row.text(target)}",
            (index[row.text(origin)], index[row.text(target)]),
        )
        value = entry(table, row, column, what, words, minutes_in(words) if noun == "time" else 1)
        if first.setdefault(pair, row.line) != row.line and value != values[pair] and not math.isnan(value):
            raise table.fail(row.line, f"{what} differs from that on line {first[pair]}")
        values[pair] = value
    if not any(a != b and (b, a) in first for a, b in first):
        values = np.fmin(values, values.T)
        tell(table.path, "no pair is given both ways, so each holds for both")
    return Grid(
        table.path, values, labels, [lines[label] for label in labels], rows[0].line, kilometres_in(words)
    )
