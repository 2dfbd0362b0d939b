"""Tables from CSV files and from the sheets of workbooks."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..errors import InputError, counted, file_error
from ..model.values import MAX_MAGNITUDE
from .cells import Cell, Row, phrase, readings, with_unit
from .files import PathLike, quoted, read_text
from .recognise import EXCEL, binary_format, refusal
from .workbooks import read_sheets

HEADER_SEARCH_ROWS = 50
TOTAL = re.compile(
    r"((grand|sub) ?)?(total[es]?|totaal|sum|summe|suma|somme|gesamt\w*|jumlah|итого|合计|合計)( \w+)?"
)


class Table:
    """The rows that are not empty. `path` is the place that messages name."""

    def __init__(
        self, path: PathLike, rows: Iterable[Row], decimal: str | None = None, title: str = ""
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
        self.path, self.title, self.decimal, self._stated_decimal = path, title, decimal, decimal
        self.assumed_encoding, self.is_hidden, self.delimiter = False, False, ""
        self.rows = [row for row in rows if row.width]
        self.hidden: set[int] = set()  # lines
        self.joined: dict[int, str] = {}  # for a line that has cells of another table, where they all stand

    def place(self, line: int) -> str:
        return self.joined.get(line) or f"{self.path}, line {line}"

    def fail(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.place(line)}: {cause}")

    def split_header(self, score: Callable[[Row], int]) -> tuple[Row, list[Row]]:
        """The first of the rows that look most like a header, and the rows below it."""
        top = self.rows[:HEADER_SEARCH_ROWS]
        at = max(range(len(top)), key=lambda k: (score(top[k]), top[k].width > 1, -k))
        header, body = top[at], self.rows[at + 1 :]
        body = [row for row in body if row.cells != header.cells]
        for row in body if self.delimiter else ():
            if row.width > len(header.cells):
                cause = (
                    f"the row has {counted(len(row.cells), 'cell')} but the header has {len(header.cells)}"
                )
                raise self.fail(row.line, f"{cause}; quote any cell that holds {self.delimiter!r}")
        is_short = len(body) > 1 and len(body[-1].cells) < min(len(row.cells) for row in body[:-1])
        if self.delimiter and is_short and not TOTAL.fullmatch(phrase(body[-1].text(0))):
            raise self.fail(body[-1].line, "the last row has too few cells; is the file cut off?")
        return header, body

    def learn_decimal(self, cells: Iterable[Cell], degrees: Iterable[Cell] = ()) -> None:
        """Settle what "1,234" and "1.234" mean from the cells that can be read only one way."""
        marks = {next(iter(found)) for found in map(readings, set(cells)) if len(found) == 1}
        marks |= {mark for cell in degrees for mark in ".," if isinstance(cell, str) and mark in cell}
        self.decimal = self._stated_decimal or (marks.pop() if len(marks) == 1 else None)

    def number(self, row: Row, column: int, what: str, units: str = "") -> float:
        """The cell may end with one of the words in `units`."""
        cell = row.cell(column)
        if cell == "":
            raise self.fail(row.line, f"{what} is empty")
        if not isinstance(cell, str):
            return cell
        if not (found := readings(cell)):
            bare, unit = with_unit(cell)
            found = readings(bare) if not unit or unit == units or unit in units.split() else {}
        if self._stated_decimal or len(set(found.values())) > 1:
            usual = "." if "." in cell and self.delimiter != ";" else None
            mark = self.decimal or usual
            if mark is None:
                cause = (
                    f"{what} {quoted(cell)} could be {found['.']:g} or {found[',']:g}: pass --decimal . or ,"
                )
                raise self.fail(row.line, cause)
            found = {mark: found[mark]} if mark in found else {}
        value = next(iter(found.values()), math.nan)
        if not math.isfinite(value):
            raise self.fail(row.line, f"{what} {quoted(cell)} is not a number")
        return value

    def amount(self, row: Row, column: int, what: str, units: str = "", signed: bool = False) -> float:
        value = self.number(row, column, what, units)
        if abs(value) > MAX_MAGNITUDE or (value < 0 and not signed):
            raise self.fail(
                row.line, f"{what} {value:g} is {'too large' if abs(value) > MAX_MAGNITUDE else 'negative'}"
            )
        return value


def read_tables(
    path: PathLike, encoding: str | None = None, decimal: str | None = None, text: str = ""
) -> list[Table]:
    """One for each sheet that has a row. `text` is the file's, if that has been read."""
    kind = None if text else binary_format(path)
    if kind not in (None, "workbook"):
        raise refusal(path, "a NumPy file" if kind in ("npy", "npz") else kind)
    if kind == "workbook" or (Path(path).suffix.lower() in EXCEL and not Path(path).is_file()):
        tables, sheets = [], read_sheets(path)
        for title, rows, is_hidden, hidden in sheets:
            tables.append(
                Table(f"{path}, sheet {title!r}" if len(sheets) > 1 else path, rows, decimal, title)
            )
            tables[-1].is_hidden, tables[-1].hidden = is_hidden, hidden
    else:
        text, assumed = (text, False) if text and not Path(path).is_file() else read_text(path, encoding)
        delimiter, rows = _csv_rows(path, text)
        tables = [Table(path, rows, decimal)]
        tables[0].assumed_encoding, tables[0].delimiter = assumed, delimiter
    if not any(table.rows for table in tables):
        raise file_error(path, 1, "there are no rows")
    return [table for table in tables if table.rows]


def pick(
    path: PathLike, tables: list[Table], title: str | None, advice: str, *wishes: Callable[[Table], Any]
) -> Table:
    """The sheet with this title; or else the one that is left once each wish in turn has ruled others out."""
    left = tables
    if title is not None and tables[0].title:
        left = [one for one in tables if one.title == title] or [
            one for one in tables if phrase(one.title) == phrase(title)
        ]
    for wish in (lambda table: len(table.rows) > 1, *wishes, lambda table: not table.is_hidden):
        left = (list(filter(wish, left)) or left) if len(left) > 1 else left
    if len(left) != 1:
        raise file_error(
            path, None, f"has the sheets {', '.join(repr(table.title) for table in tables)}: {advice}"
        )
    return left[0]


def titled(pattern: str) -> Callable[[Table], bool]:
    return lambda table: bool(re.search(pattern, phrase(table.title)))


def is_no_note(table: Table) -> bool:
    return not titled(r"read ?me|\bnotes?\b|\binfo|instruction|about|legend|cover")(table)


def _csv_rows(path: PathLike, text: str) -> tuple[str, list[Row]]:
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = re.sub(r"\A.*", "", text) if stated else text
    if text.count('"') == 2 and re.fullmatch(
        r'\s*"[^"\n]*\n[^"]*"\s*', text
    ):  # the whole table was pasted into one cell
        text = text.replace('"', "")
    lines = text.strip().split("\n", 200)[:200]
    if all(re.fullmatch(r'"[^"]*[,;\t][^"]*"', line) for line in lines):  # or each line was
        text, lines = text.replace('"', ""), [line.strip('"') for line in lines]

    def agreement(delimiter: str) -> int:
        try:
            widths = Counter(len(cells) for cells in csv.reader(lines, delimiter=delimiter) if len(cells) > 1)
        except csv.Error:
            return 0
        # The rows of a triangle all differ in width.
        return (
            widths.total()
            if len(widths) == widths.total() > len(lines) - 2
            else max(widths.values(), default=0)
        )

    # The comma comes last: between semicolons, decimal commas split rows evenly too.
    delimiter = stated[1] if stated and stated[1] != '"' else max("\t;|,", key=agreement)
    if not stated and not agreement(delimiter):
        delimiter, text = " ", re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=not (stated and delimiter == " ")
    )
    rows, line = [], 1
    try:
        for cells in reader:
            if not (cells and cells[0].startswith("#") and (len(cells) == 1 or delimiter == " ")):
                rows.append(Row(line, [cell.strip().strip("\u200b\ufeff") for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise file_error(path, line, f"the row cannot be read ({error}); is a quote left open?") from None
    if text.count('"') % 2 and rows and any(str(cell).count("\n") > 1 for cell in rows[-1].cells):
        raise file_error(path, rows[-1].line, "a quote is opened here and never closed")
    return delimiter, rows
