"""The cells of an Excel workbook."""

import io
import re
import warnings
from datetime import timedelta
from typing import Any, NamedTuple

from ..errors import file_error
from .cells import Cell, Row
from .files import PathLike, read_bytes


class Sheet(NamedTuple):
    title: str
    rows: list[Row]
    is_hidden: bool
    hidden_lines: set[int]  # of rows that are hidden, filtered away or struck out


def read_sheets(path: PathLike) -> list[Sheet]:
    import openpyxl

    data = read_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pages = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            return list(map(_sheet, pages))
    except Exception:  # damaged zip and XML data each fail in several ways
        raise file_error(path, None, "is not an Excel workbook, or is cut off or damaged") from None


def _sheet(page: Any) -> Sheet:
    page.reset_dimensions()
    rows, hidden = [], _hidden_lines(page)
    for line, cells in enumerate(page.rows, 1):
        rows.append(Row(line, list(map(_cell, cells))))
        if any(cell.value is not None for cell in cells) and all(
            cell.font.strike for cell in cells if cell.value is not None
        ):
            hidden.add(line)
    return Sheet(page.title, rows, page.sheet_state != "visible", hidden)


def _hidden_lines(page: Any) -> set[int]:
    """openpyxl's quick reader passes over a row's attributes, so they come from the sheet's XML."""
    with page._get_source() as source:
        tags = re.findall(rb"<(?:\w+:)?row\s[^>]*>", source.read())
    numbers = (re.search(rb'\sr="(\d+)"', tag) for tag in tags if re.search(rb'\shidden="(1|true)"', tag))
    return {int(number[1]) for number in numbers if number}


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    if isinstance(value, int) and (re.fullmatch("00+", cell.number_format or "") or abs(value) >= 10**15):
        return str(value).zfill(cell.number_format.count("0"))  # an id, as the sheet shows it
    return float(value)
