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


def read_sheets(path: PathLike) -> list[Sheet]:
    import openpyxl

    data = read_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pages = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            return [Sheet(page.title, _rows(page), page.sheet_state != "visible") for page in pages]
    except Exception:  # damaged zip and XML data each fail in several ways
        raise file_error(path, None, "is not an Excel workbook, or is cut off or damaged") from None


def _rows(page: Any) -> list[Row]:
    page.reset_dimensions()
    return [Row(line, list(map(_cell, cells))) for line, cells in enumerate(page.rows, 1)]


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
