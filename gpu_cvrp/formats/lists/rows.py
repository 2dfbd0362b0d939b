"""Which rows of a table count: not totals, and not those that are withdrawn, hidden or filtered out."""

from collections import defaultdict
from collections.abc import Sequence

from ...errors import InputError, counted, warn
from ..cells import Cell, Row, label_key, phrase, text_of, truth
from ..files import quoted
from ..table import TOTAL
from .columns import Columns
from .contents import is_amount, says
from .mapping import Pin

MOST_LINES = 10  # that a message lists


def _lines(rows: Sequence[Row]) -> str:
    listed = ", ".join(str(row.line) for row in rows[:MOST_LINES]) + ", ..." * (len(rows) > MOST_LINES)
    return f"line{'s' * (len(rows) > 1)} {listed}"


def _drop(layout: Columns, rows: Sequence[Row]) -> None:
    lines = {row.line for row in rows}
    layout.rows = [row for row in layout.rows if row.line not in lines]


def drop_totals(layout: Columns, numeric: Sequence[int], positions: Sequence[int] = ()) -> None:
    """A last row of sums goes, and so do subtotals. A customer that is called Total has figures of its own."""

    def is_labelled(row: Row) -> bool:
        return bool(TOTAL.fullmatch(phrase(next(cell for cell in map(str, row.cells) if cell))))

    def is_sum(column: int) -> bool:
        """Of all rows, or of those that are not hidden."""
        try:
            filled = [row for row in layout.rows if row.cell(column) != ""]
            values = {row.line: layout.amount(row, column, signed=True) for row in filled}
        except InputError:
            return False
        last, shown = values[filled[-1].line], (values[line] for line in values.keys() - layout.table.hidden)
        return len(values) > 2 and any(
            abs(2 * last - sum(own)) <= 1e-3 * abs(last) for own in (values.values(), shown)
        )

    def is_total(row: Row) -> bool:
        is_nowhere = all(row.cell(column) == "" for column in positions)
        if row is layout.rows[-1]:
            is_bare = (
                is_nowhere and row.cell(0) == "" and all(cell == "" or is_amount(cell) for cell in row.cells)
            )
            figures = [column for column in numeric if row.cell(column) != ""]
            if (is_labelled(row) or (is_bare and figures)) and all(map(is_sum, figures)):
                return True
        return bool(positions) and is_nowhere and is_labelled(row)

    totals = list(filter(is_total, layout.rows))
    _drop(layout, totals)
    layout.remarks += [f"line {row.line} holds totals" for row in totals]


def _drop_hidden(layout: Columns) -> None:
    hidden, choice = (
        [row for row in layout.rows if row.line in layout.table.hidden],
        layout.reading.setting("hidden_rows"),
    )
    if not hidden or choice == "keep":
        return
    _drop(layout, hidden)
    layout.reading.settings["hidden_rows"] = "skip"
    said = f"{counted(len(hidden), 'hidden or struck-out row')} ({_lines(hidden)})"
    if choice is None:
        warn(
            f'{layout.table.path}: the plan leaves out {said}; hidden_rows = "keep" in a --mapping plans them'
        )
    else:
        layout.remarks.append(f"left out: {said}")


def _is_withdrawn(layout: Columns, column: int, cell: Cell) -> bool | None:
    """None for a word that is not understood."""
    header, flag = layout.words(column), truth(cell)
    if flag is not None and header.has("active", "cancelled"):
        return flag == header.has("cancelled")
    return says(cell, "withdrawn") or (False if cell == "" or says(cell, "planned") else None)


def _filter_by_status(layout: Columns, column: int) -> None:
    verdicts = {row.text(column): _is_withdrawn(layout, column, row.cell(column)) for row in layout.rows}
    skipped, unknown = ([text for text, own in verdicts.items() if own is wanted] for wanted in (True, None))
    rows = [row for row in layout.rows if verdicts[row.text(column)]]
    layout.used[column] = "status"
    layout.filters[column] = Pin(
        "status", skip=skipped, keep=[text for text in verdicts if text not in skipped]
    )
    _drop(layout, rows)
    if rows:
        words = " or ".join(map(quoted, skipped))
        layout.doubt(
            [column], f"says {words}, so the plan leaves out {counted(len(rows), 'row')} ({_lines(rows)})"
        )
    if unknown and len(verdicts) > 1:
        words = ", ".join(map(quoted, unknown[:MOST_LINES]))
        layout.doubt(
            [column],
            f"says {words}, which is not understood, so those rows are planned; a --mapping can skip them",
        )


def _filter_by_pin(layout: Columns, column: int, pin: Pin) -> None:
    skipped, kept, rows = {*map(label_key, pin.skip)}, {*map(label_key, pin.keep)}, []
    for row in layout.rows:
        key = label_key(row.text(column).removesuffix(" 00:00:00"))
        is_known = not key or key in kept
        if key in skipped or (not is_known and kept and not skipped and pin.role != "status"):
            rows.append(row)
        elif not is_known and kept:
            cause = f"{layout.title(column)} {quoted(row.text(column))} is in neither keep nor skip of the mapping"
            raise layout.table.fail(row.line, cause)
    _drop(layout, rows)
    layout.filters[column] = pin
    layout.used |= {column: "status"} if pin.role == "status" else {}
    layout.remarks += [
        f"{layout.title(column)} leaves out {counted(len(rows), 'row')} ({_lines(rows)})"
    ] * bool(rows)


def drop_unwanted(layout: Columns) -> None:
    _drop_hidden(layout)
    for column, pin in layout.pins.items():
        if pin.skip or pin.keep:
            _filter_by_pin(layout, column, pin)
    for column in layout.candidates("status"):
        if column not in layout.filters:
            _filter_by_status(layout, column)


def merge_order_lines(layout: Columns, order: int, loads: Sequence[int]) -> None:
    """Rows with one order number become one stop with the sum of their loads, if they agree on every other rule."""
    summed, labels = {*loads, *layout.candidates("pickup")}, ("id", "label", "shown", "status")
    ruled = {at for role in layout.roles if role not in labels for at in layout.candidates(role)}
    ruled |= {at for at, role in layout.used.items() if role != "status"}
    ruled |= {at for at in layout.unused() if layout.words(at).has("customer", "place", "address", "day")}
    groups = defaultdict(list)
    for row in layout.rows:
        groups[row.text(order) or row.line, *(row.text(at) for at in sorted(ruled - summed))].append(row)
    if not summed or not (merged := [rows for rows in groups.values() if len(rows) > 1]):
        return

    def cell_of(rows: Sequence[Row], column: int) -> Cell:
        filled = [row for row in rows if row.text(column).strip("-")]
        if column in summed and filled:
            return float(f"{sum(layout.amount(row, column, signed=True) for row in filled):.15g}")
        cells = list(dict.fromkeys(row.cell(column) for row in filled))
        return cells[0] if len(cells) == 1 else "; ".join(map(text_of, cells))

    layout.rows = [
        rows[0]
        if len(rows) == 1
        else Row(rows[0].line, [cell_of(rows, at) for at in range(len(layout.names))])
        for rows in groups.values()
    ]
    layout.remarks.append(
        f"rows with the same {layout.title(order)} are one stop, with the sum of their loads"
    )
    repeated = [rows for rows in merged if len({tuple(map(row.text, summed)) for row in rows}) == 1]
    copies = [rows for rows in repeated if all(row.cells == rows[0].cells for row in rows)]
    if doubted := copies or (repeated if len(repeated) == len(merged) else []):
        same = f"{quoted(doubted[0][0].text(order))} has the same load on {_lines(doubted[0])}"
        layout.doubt(
            [order], f"{same}, and they are added up; if that is the order's whole load, keep one of them"
        )
