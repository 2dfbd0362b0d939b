"""Cells from CSV and Excel files, and numbers from cells, as people write them."""

import csv
import io
import math
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, file_error
from .files import PathLike, quoted, read_bytes, read_text

EXCEL = (".xlsx", ".xlsm")
SUFFIXES = (".csv", ".tsv", *EXCEL)
HEADER_SEARCH_ROWS = 50

_GAP = r"[ '\u2019\u00a0\u202f]"
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(([1-9][0-9]{{0,2}}((\{other}|{_GAP})[0-9]{{3}})+|[0-9]+)(\{mark}[0-9]*)?|\{mark}[0-9]+)(e[+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}

Cell = str | float


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self, column: int) -> str:
        cell = self.cell(column)
        return cell if isinstance(cell, str) else f"{cell:.15g}"


def simplified(name: Cell) -> str:
    """A header without case, accents, punctuation or a unit in brackets."""
    text = re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKD", str(name)).casefold())
    return "".join(character for character in text if character.isalnum())


class Table:
    """The rows of a file that are not empty."""

    def __init__(
        self,
        path: PathLike,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
        self.path, self.decimal, self._stated_decimal = path, decimal, decimal
        self.assumed_encoding, self.delimiter = False, ""
        if Path(path).suffix.lower() in EXCEL:
            rows = _excel_rows(path, sheet)
        else:
            text, self.assumed_encoding = read_text(path, encoding)
            self.delimiter, rows = _csv_rows(path, text)
        self.rows = [row for row in rows if any(cell != "" for cell in row.cells)]
        if not self.rows:
            raise self.fail(1, "there are no rows")

    def fail(self, line: int, cause: str) -> InputError:
        return file_error(self.path, line, cause)

    def split_header(self, score: Callable[[Row], int]) -> tuple[Row, list[Row]]:
        """The first of the rows that look most like a header, and the rows below it."""
        top = self.rows[:HEADER_SEARCH_ROWS]
        at = max(range(len(top)), key=lambda k: (score(top[k]), -k))
        header, body = top[at], self.rows[at + 1 :]
        body = [row for row in body if row.cells != header.cells]
        for row in body if self.delimiter else ():
            if any(cell != "" for cell in row.cells[len(header.cells) :]):
                cause = f"the row has {len(row.cells)} cells but the header has {len(header.cells)}"
                raise self.fail(row.line, f"{cause}; quote any cell that holds {self.delimiter!r}")
        if (
            self.delimiter
            and len(body) > 1
            and len(body[-1].cells) < min(len(row.cells) for row in body[:-1])
        ):
            raise self.fail(body[-1].line, "the last row has too few cells; is the file cut off?")
        return header, body

    def learn_decimal(self, cells: Iterable[Cell], degrees: Iterable[Cell] = ()) -> None:
        """Settle what "1,234" and "1.234" mean from the cells that can be read only one way."""
        marks = {next(iter(found)) for found in map(_readings, cells) if len(found) == 1}
        marks |= {mark for cell in degrees for mark in ".," if isinstance(cell, str) and mark in cell}
        self.decimal = self._stated_decimal or (marks.pop() if len(marks) == 1 else None)

    def number(self, row: Row, column: int, what: str) -> float:
        cell = row.cell(column)
        if cell == "":
            raise self.fail(row.line, f"{what} is empty")
        if not isinstance(cell, str):
            return cell
        found = _readings(cell)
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


def is_number(text: str) -> bool:
    return bool(_readings(text))


def _readings(cell: Cell) -> dict[str, float]:
    """What a cell means under each decimal mark that it fits."""
    if not isinstance(cell, str) or len(cell) > 64:
        return {}
    text = cell.lower().replace("\u2212", "-").removeprefix("'").removesuffix("\u00b0")
    return {
        mark: float(re.sub(rf"[^0-9e+\-{mark}]", "", text).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }


def _csv_rows(path: PathLike, text: str) -> tuple[str, list[Row]]:
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = re.sub(r"\A.*", "", text) if stated else text
    sample = text.strip().split("\n", 200)[:200]

    def agreement(delimiter: str) -> int:
        try:
            counts = Counter(
                len(cells) for cells in csv.reader(sample, delimiter=delimiter) if len(cells) > 1
            )
        except csv.Error:
            return 0
        return max(counts.values(), default=0)

    # The comma comes last: between semicolons, decimal commas split rows evenly too.
    delimiter = stated[1] if stated and stated[1] != '"' else max("\t;|,", key=agreement)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ")
    rows, line = [], 1
    try:
        for cells in reader:
            if not (cells and cells[0].startswith("#") and len(cells) == 1):
                rows.append(Row(line, [cell.strip().strip("\u200b\ufeff") for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise file_error(path, line, f"the row cannot be read ({error}); is a quote left open?") from None
    return delimiter, rows


def _excel_rows(path: PathLike, sheet: str | None) -> list[Row]:
    import openpyxl

    data = read_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()
            pages = {
                page.title: [
                    Row(line, [_excel_cell(c) for c in cells]) for line, cells in enumerate(page.rows, 1)
                ]
                for page in book.worksheets
                if sheet in (None, page.title)
            }
    except Exception:  # damaged zip and XML data each fail in several ways
        raise file_error(path, None, "is not an Excel workbook, or is cut off or damaged") from None
    filled = {title: rows for title, rows in pages.items() if sum(any(row.cells) for row in rows) > 1}
    if not pages or len(filled) > 1:
        raise file_error(
            path, None, f"has the sheets {', '.join(map(repr, book.sheetnames))}: name one with --sheet"
        )
    return next(iter((filled or pages).values()))


def _excel_cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    if isinstance(value, int) and (re.fullmatch("00+", cell.number_format or "") or abs(value) >= 10**15):
        return str(value).zfill(cell.number_format.count("0"))  # an id, as the sheet shows it
    return float(value)
