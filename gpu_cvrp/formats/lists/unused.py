"""Which unused columns of a list or a fleet could be rules, and what to say of each."""

from collections.abc import Sequence

from ..cells import Cell, Row, text_of
from .columns import CHECK, SAMPLE, Columns
from .contents import could_be_a_rule, is_idle, mentions_a_rule, mostly
from .mapping import IGNORE
from .vocabulary import Grade

GENERAL = f"what stands there could be a rule; {CHECK}"
WITHOUT_TIMES = {
    "list": "time windows take effect only with --speed or --times, or with --osrm",
    "depots": "time windows take effect only with --speed or --times, or with --osrm",
    "fleet": "shifts and other times take effect only with --speed or --times, or with --osrm",
}
WITH_TIMES = "name a window as --column opens=HEADER and closes=HEADER, or window=HEADER"
_CONFIRMED_BY_CELLS = "id", "name", "type", "x", "y", "lat", "lon", "position"


def _is_harmless(layout: Columns, column: int, cells: Sequence[Cell]) -> bool:
    """Whether it is a name, an address or the like, both by its whole header and by its cells; or numbers the rows."""
    words, filled = layout.words(column), [cell for cell in cells if cell != ""]
    if any(column in layout.certain.get(role, ()) for role in ("x", "y", "lat", "lon")):
        return True  # the same places in other coordinates
    if layout.fit(column, "shown").grade == Grade.FULL:
        is_timed = not words.has("day") and any(
            ":" in text_of(cell) and mentions_a_rule(cell) for cell in filled
        )
        is_note = words.has("note", "name") and any(map(mentions_a_rule, filled))
        return not (is_timed or is_note) and (not filled or mostly(filled[:SAMPLE], "names"))
    is_numbering = not words.words or (words.has("id") and layout.fit(column, "shown").grade == Grade.GUESS)
    return is_numbering and len({*filled}) == len(cells) and mostly(filled[:SAMPLE], "names")


def _advice_for(layout: Columns, name: str, has_times: bool) -> str:
    role = layout.roles[name]
    if role.timed and not has_times:
        return WITHOUT_TIMES[layout.section]
    return WITH_TIMES if role.timed and layout.section == "list" else role.advice or GENERAL


def doubt_of(layout: Columns, column: int, rows: Sequence[Row], has_times: bool) -> str | None:
    """Why an unused column may matter, or None. `rows` are those of the customers or the vehicles."""
    cells = [row.cell(column) for row in layout.rows]
    if all(map(is_idle, cells)) and not layout.words(column).has("active", "available", "allowed", "start"):
        return None
    if layout.is_pinned:
        name = layout.pins[column].role if column in layout.pins else IGNORE
        is_lost = name != IGNORE and (layout.roles[name].timed or layout.roles[name].advice)
        return _advice_for(layout, name, has_times) if is_lost else None
    own = [row.cell(column) for row in rows]
    if _is_harmless(layout, column, own):
        return None
    varies = len({*map(text_of, own)}) > 1
    grades = {
        name: layout.fit(column, name).grade for name in layout.roles if name not in _CONFIRMED_BY_CELLS
    }
    named = [name for name, grade in grades.items() if grade >= Grade.GUESS and name != "shown"]
    named.sort(key=lambda name: (column not in layout.candidates(name), -grades[name]))
    for name in named:
        role = layout.roles[name]
        is_sure = grades[name] > Grade.GUESS or column in layout.candidates(name)
        if is_sure and (varies or not role.if_varies) and (role.timed or role.advice or role.holds):
            return _advice_for(layout, name, has_times)
    is_restriction = any(grades[name] == Grade.PARTIAL for name in grades.keys() & {"serves", "avoids"})
    is_choice = layout.section == "fleet" and varies  # a fleet has too few rows to repeat its words
    return GENERAL if could_be_a_rule(own) or is_restriction or is_choice else None


def report(layout: Columns, rows: Sequence[Row], has_times: bool, also: Sequence[int] = ()) -> None:
    """Say how a list or a fleet was read, and warn of the unused columns that could be rules."""
    found = {column: doubt_of(layout, column, rows, has_times) for column in layout.unused()}
    found |= dict.fromkeys(also, GENERAL)
    layout.report({column: reason for column, reason in sorted(found.items()) if reason})
