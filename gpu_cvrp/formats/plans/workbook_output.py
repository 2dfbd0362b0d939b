"""A plan as an Excel workbook: a summary of the routes, and their stops with a page for each route."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ...model.instance import Instance
from ...model.solution import Solution
from ...text import for_xml
from ..files import PathLike, buffered_write
from .route_sheet import Entry, Shown, Tables, text_of

WIDEST = 40  # characters of a column; longer text wraps
MOST_PAGE_BREAKS = 1023  # Excel's limit


def write_workbook(path: PathLike, instance: Instance, solution: Solution) -> None:
    import openpyxl
    from openpyxl.styles import Border, Font, Side
    from openpyxl.worksheet.pagebreak import Break

    book, tables, indices = openpyxl.Workbook(), Tables(instance, solution), range(len(solution.routes))
    summary, stops = book.active, book.create_sheet("Routes")
    summary.title = "Summary"
    _fill(summary, 3, [tables.route_header(), *map(tables.route, indices)])
    for line, text in [(1, tables.headline), *enumerate(solution.violations, len(indices) + 5)]:
        _put(summary.cell(line, 1), text)
    summary["A1"].font = Font(bold=True, size=13)
    pages, header = [*map(tables.stops_and_breaks, indices), tables.left_out()], tables.stop_header()
    _fill(stops, 1, [header, *(row for page in pages for row in page)])
    line, rule = 1, Border(bottom=Side("thin"))
    for page, following in pairwise(pages):
        line += len(page)
        for column in range(len(header)):
            stops.cell(line, column + 1).border = rule
        if following and len(stops.row_breaks) < MOST_PAGE_BREAKS:
            stops.row_breaks.append(Break(line))
    with buffered_write(path) as file:
        book.save(file)


def _put(cell: Any, entry: Entry) -> None:
    if isinstance(entry, Shown):
        cell.value, cell.number_format = entry.value, entry.excel_format
    elif not isinstance(entry, str) and math.isfinite(entry):
        cell.value = entry
    elif entry != "":
        cell.value = for_xml(str(entry))
        cell.data_type, cell.number_format = "s", "@"


def _fill(sheet: Any, first: int, rows: Sequence[Sequence[Entry]]) -> None:
    """A table whose header, on line `first`, stays in view and on every page."""
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    bold, grey, centred = (
        Font(bold=True),
        PatternFill("solid", fgColor="E7E9ED"),
        Alignment("center", "top", wrap_text=True),
    )
    for line, row in enumerate(rows, first):
        for column, entry in enumerate(row, 1):
            _put(cell := sheet.cell(line, column), entry)
            cell.alignment = centred
            if line == first:
                cell.font, cell.fill = bold, grey
    for column, entries in enumerate(zip(*rows, strict=True), 1):
        sheet.column_dimensions[get_column_letter(column)].width = min(
            WIDEST, max(len(text_of(entry)) for entry in entries) + 3
        )
    sheet.freeze_panes, sheet.print_title_rows = f"A{first + 1}", f"{first}:{first}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = sheet.print_options.gridLines = True
    sheet.oddFooter.center.text = "Page &P of &N"
