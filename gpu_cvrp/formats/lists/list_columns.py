"""The columns of a customer list: its coordinates, ids and loads, and which rows are depots."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ..cells import Cell, Row, is_number, phrase, simplified, truth
from ..table import Table
from .columns import Columns, Mapped
from .contents import POINT
from .mapping import role_names
from .reading import Reading
from .rows import drop_totals, drop_unwanted, merge_order_lines
from .units import load_kind
from .vocabulary import has_sense, header_of

_ALIASES = {"latitude": "lat", "longitude": "lon", "load": "demand", "servicetime": "service"}
_OF_ANY_LOAD = "filler", "capacity", "max", "total", "load"  # words that do not tell one load from another


def _role(name: str) -> str:
    roles = {simplified(role): role for role in role_names("list")}
    if (key := _ALIASES.get(simplified(name), simplified(name))) not in roles:
        raise InputError(f"a column's role must be one of {', '.join(roles.values())}, not {name!r}")
    return roles[key]


def depot_words(text: str) -> list[bool]:
    """For each word of a cell, whether it means a depot."""
    return [has_sense(word, "depot") for word in phrase(text).split()]


class ListColumns(Columns):
    """`axes` are the two columns of coordinates, if there are any, with the latitude first."""

    def __init__(
        self,
        table: Table,
        mapped: Mapped | None = None,
        reading: Reading | None = None,
        section: str = "list",
        may_lack: bool = False,
    ) -> None:
        names = {_role(role): [own] if isinstance(own, str) else own for role, own in (mapped or {}).items()}
        super().__init__(table, section, names, reading, may_lack)
        self.axes, self.geographic = self._find_axes()
        certain, loads = self.certain["demand"], self.candidates("demand")
        self.loads = certain if "demand" in self.mapped else sorted(loads)
        self.has_only_pickups = not self.loads and bool(self.candidates("pickup"))
        self.loads = self.loads or sorted(self.candidates("pickup"))
        numeric = [*self.axes, *self.loads, *self.candidates("pickup"), *self.candidates("service")]
        degrees = [row.cell(column) for row in self.rows for column in self.axes] if self.geographic else []
        table.learn_decimal((row.cell(column) for row in self.rows for column in numeric), degrees)
        drop_totals(self, [*self.axes, *self.loads], self.axes)
        self.id: int | None = None
        self.marks: list[int] = []  # the column that says which rows are depots, if there is one

    def settle_rows(self) -> None:
        """Once the table is known to be the one that is wanted."""
        drop_unwanted(self)
        for column in [at for at in self.labels() if self.words(at).has("order")][:1]:
            merge_order_lines(self, column, self.loads)
        self.id = self._find_id()
        self.marks = self.find_marks()

    def labels(self) -> list[int]:
        """The columns that may name a row."""
        return self.candidates("id") + self.candidates("label")

    def _find_axes(self) -> tuple[list[int], bool]:
        pairs = [("lat", "lon"), ("x", "y")][:: -1 if {"x", "y"} & self.mapped else 1]
        for source in (dict.fromkeys(self.mapped, True), self.certain, self.likely):
            for pair in pairs:
                if any(source.get(role) for role in pair) and all(map(self.candidates, pair)):
                    return [self.take(role) or 0 for role in pair], pair[0] == "lat"
        return ([], False) if (column := self.take("position")) is None else self._split(column)

    def _split(self, column: int) -> tuple[list[int], bool]:
        """Make two columns of one that holds pairs."""
        width, words = len(self.names), self.words(column).words
        order = [axis for word in words for axis in ("lat", "lon", "x", "y") if axis in word.senses]
        for at, row in enumerate(self.rows):
            if not (pair := POINT.fullmatch(row.text(column))) and row.cell(column) != "":
                raise self.table.fail(
                    row.line, f"{self.names[column]} {row.text(column)!r} is not a pair of coordinates"
                )
            is_turned = pair and (pair[1] or order[:2] == ["lon", "lat"])
            cells: list[Cell] = (
                ["", ""] if not pair else [pair[3], pair[2]] if is_turned else [pair[2], pair[3]]
            )
            self.rows[at] = Row(row.line, [*map(row.cell, range(width)), *cells])
        geographic = order[:2] != ["x", "y"]
        self.names += ["its latitude", "its longitude"] if geographic else ["its x", "its y"]
        self.texts_of_headers += ["", ""]
        self.used |= dict(zip((width, width + 1), ("lat", "lon") if geographic else ("x", "y"), strict=True))
        return [width, width + 1], geographic

    def _find_id(self) -> int | None:
        """The best column that tells the rows apart. One that only words suggest has to."""
        found = self.candidates("id")
        distinct = [at for at in found if len({*self.texts(at)}) == len(self.rows)]
        filled = [at for at in distinct if at in self.certain["id"] or self.texts(at).count("") == 0]
        first = found[:1] if self.certain["id"] else []
        column = next(
            iter(first if first and phrase(self.names[first[0]]) == "id" else filled or first),
            None,
        )
        if column is not None:
            self.used[column] = "id"
        return column

    def is_key(self, column: int) -> bool:
        """Whether ids under this header never repeat."""
        return self.words(column).has("order") or not self.words(column).apart_from("id")

    def find_marks(self) -> list[int]:
        found = [at for at in self.candidates("type") if any(self._marks_depot(row, at) for row in self.rows)]
        self.used |= dict.fromkeys(found[:1], "type")
        return found[:1]

    def _marks_depot(self, row: Row, column: int) -> bool:
        is_flag, words = (
            self.words(column).has("depot") and truth(row.cell(column)),
            depot_words(row.text(column)),
        )
        return bool(is_flag or words == [True] or (any(words) and self.is_unloaded(row)))

    def is_unloaded(self, row: Row) -> bool:
        return not any(
            re.search(r"[^\W0\uff10]", re.sub(r"(?<=\d)\s*[a-z]+3?$", "", row.text(column)))
            for column in (*self.loads, *self.candidates("pickup"))
        )

    def is_depot(self, row: Row) -> bool:
        """By its type, or by its name: "Depot 2" is one, unless it has a demand."""
        if any(self._marks_depot(row, column) for column in self.marks):
            return True
        if self.id is not None and depot_words(row.text(self.id)) == [True]:
            return True
        if not self.is_unloaded(row):
            return False
        names = [row.text(column) for column in self.labels() if not is_number(row.cell(column))]
        if (
            not self.loads or self.marks
        ):  # then only the word itself counts, with at most a number or a letter
            names = [name for name in names if re.fullmatch(r"\w+( \w{1,2})?", phrase(name))]
            names = [phrase(name).split()[0] for name in names]
        return any(any(depot_words(name)) for name in names)

    def position(self, row: Row) -> list[float]:
        position = [self.amount(row, column, signed=True) for column in self.axes]
        if self.geographic and (cause := off_the_globe(position)):
            raise self.table.fail(row.line, cause)
        return position

    def match_load(self, name: str, kind: str | None = None) -> int | None:
        """The load that a capacity's name or header goes with: by its words, or by the `kind` that it measures."""
        header = header_of(name)
        words, kind = {*header.apart_from(*_OF_ANY_LOAD)} or {*header.apart_from()}, kind or header.load_kind
        unknown = {word.text for word in header.words if not word.senses}
        tests = (
            lambda at: phrase(name) == phrase(self.texts_of_headers[at]),
            lambda at: simplified(name) == simplified(self.names[at]),
            lambda at: unknown & {*self.words(at).apart_from()},
            lambda at: words & {*self.words(at).apart_from()},
            lambda at: kind and kind == load_kind(self, at),
        )
        found = next((own[0] for test in tests if len(own := list(filter(test, self.loads))) == 1), None)
        if found is not None and {*self.guesses.get((found, "demand"), ())} <= words:
            self.guesses.pop((found, "demand"), None)  # the user has the same word for its capacity
        return found

    def take_loads(self, capacity: Any) -> list[float]:
        """Keep the load columns that have a capacity, and return those capacities."""
        chosen: list[int] | None = None
        if isinstance(capacity, Mapping):
            found = [column for name in capacity if (column := self.match_load(name)) is not None]
            chosen, capacity = found if len({*found}) == len(capacity) else None, list(capacity.values())
        elif capacity is not None:
            chosen = self.loads_for(np.size(capacity))
        if chosen is None:
            names = [self.names[column] for column in self.loads]
            example = ",".join(f"{name}=NUMBER" for name in names) if len(names) > 1 else "NUMBER"
            cause = f"a capacity is needed for {' and '.join(names)}: pass --capacity {example}, or --fleet"
            raise self.table.fail(self.header.line, cause)
        order = sorted(range(len(chosen)), key=lambda at: self.loads.index(chosen[at]))
        self.loads = [chosen[at] for at in order]
        self.used |= dict.fromkeys(self.loads, "demand")
        return [np.ravel(capacity)[at] for at in order]

    def loads_for(self, count: int) -> list[int] | None:
        """All, or those whose headers leave no doubt, if they are so many."""
        certain = [column for column in self.loads if column in self.certain["demand"]]
        understood = [column for column in self.loads if (column, "demand") not in self.guesses]
        return next((own for own in (self.loads, certain, understood) if len(own) == count), None)


def off_the_globe(position: Sequence[float]) -> str | None:
    if abs(position[0]) > 90:
        return f"the latitude {position[0]:g} is past 90; are latitude and longitude swapped?"
    return f"the longitude {position[1]:g} is past 180" if not -180 <= position[1] <= 360 else None
