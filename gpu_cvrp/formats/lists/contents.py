"""What kind of thing the cells of a column are."""

import re
from collections.abc import Callable, Sequence

from ..cells import Cell, is_number, phrase, text_of, truth, with_unit
from .moments import ends_of, is_any_time, is_date, is_duration, is_moment, on_clock, periods_in
from .vocabulary import cell_words

POINT = re.compile(r"(point\s*)?[(\[]?\s*([-+]?[0-9.]+)\s*[,;\s]\s*([-+]?[0-9.]+)\s*[)\]]?", re.IGNORECASE)
UNLIMITED = "any", "unlimited", "inf", "\u221e"
FEW_WORDS = 3  # in a cell that may be one of a few choices
_TIME_IN_TEXT = re.compile(r"(?<![\d:.])([01]?\d|2[0-4])([:h][0-5]\d\b|\s?([ap]m|uhr)\b)", re.IGNORECASE)


def is_amount(cell: Cell) -> bool:
    return is_number(cell) or is_number(with_unit(cell)[0])


def is_flag(cell: Cell) -> bool:
    return truth(cell) is not None


def says(cell: Cell, meaning: str) -> bool:
    return phrase(text_of(cell)) in cell_words(meaning)


# The kinds that a role of vocabulary.toml may hold.
KINDS: dict[str, Callable[[Cell], object]] = {
    "": lambda cell: True,
    "amounts": is_amount,
    "counts": lambda cell: is_amount(cell) or is_flag(cell) or text_of(cell).lower() in UNLIMITED,
    "flags": is_flag,
    "names": lambda cell: not (is_flag(cell) or on_clock(cell)) or is_number(cell),
    "points": lambda cell: POINT.fullmatch(text_of(cell)),
    "clocks": on_clock,
    "moments": lambda cell: is_moment(cell) and not is_date(cell),
    "periods": lambda cell: ends_of(periods_in(cell)[0]),
    "durations": is_duration,
    "states": lambda cell: is_flag(cell) or says(cell, "planned") or says(cell, "withdrawn"),
}


def mostly(cells: Sequence[Cell], kind: str) -> bool:
    """Whether there are cells, and most are of this kind. Words such as "any time" count neither way."""
    if kind in ("moments", "periods"):
        cells = [cell for cell in cells if not is_any_time(cell)]
    return 2 * sum(map(bool, map(KINDS[kind], cells))) > len(cells)


def is_idle(cell: Cell) -> bool:
    """Whether it says that there is nothing: 0, no, a dash."""
    return truth(cell) is False or is_any_time(cell) or (is_number(cell) and not text_of(cell).strip("0.,"))


def mentions_a_rule(cell: Cell) -> bool:
    """For a note: whether it has a time of day in it, or withdraws its row."""
    return says(cell, "withdrawn") or bool(_TIME_IN_TEXT.search(text_of(cell)) and not is_date(cell))


def _is_phone_number(cell: Cell) -> bool:
    text = text_of(cell).removeprefix("'")
    is_written_so = re.fullmatch(r"(\+|\(|0\d)[\d\s()/.-]+|\d+([ /.-]\d+){2,}|\d{9,12}", text)
    return bool(is_written_so) and sum(map(str.isdigit, text)) >= 7 and not is_date(cell)


def could_be_a_rule(cells: Sequence[Cell]) -> bool:
    """From all cells of a column, the empty ones too.

    Numbers, times, dates that differ, yes and no, and a few repeated words could. Names, addresses and phone
    numbers could not.
    """
    filled = [cell for cell in cells if cell != ""]
    different = {*map(text_of, filled)}
    if all(map(is_idle, filled)) or 2 * sum(map(_is_phone_number, filled)) > len(filled):
        return False
    if all(map(is_date, filled)):
        return len(different) > 1
    if any(map(mentions_a_rule, filled)) or any(
        mostly(filled, kind) for kind in ("amounts", "flags", "periods")
    ):
        return True
    is_short = all(len(phrase(text).split()) <= FEW_WORDS or "," in text for text in different)
    is_sparse = 2 * len(filled) <= len(cells)
    choices = len(different) + (len(filled) < len(cells))
    return is_short and choices > 1 and (is_sparse or 3 * len(different) <= 2 * len(filled))
