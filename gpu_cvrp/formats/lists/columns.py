"""Gives the columns of a table their roles: by the words of their headers, and by what they hold."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...errors import InputError, warn
from ...notices import tell
from ..cells import Cell, Row, is_number, phrase, simplified, with_unit
from ..table import TOTAL, Table

Mapped = Mapping[str, str | Sequence[str]]
SAMPLE = 200  # rows whose content is looked at
_UNITS = re.compile(
    r"(in )?(kgs?|g|t|lbs?|tonn?e?s?|m ?3|ft3|cbm|l|lit(re|er)s?|pcs|pieces|units|pallets|boxes"
    r"|k?m|mi|miles|s|sec\w*|min\w*"
    r"|h|hrs?|hours?|hh? mm|deg\w*|dd|eur|usd|gbp|(eur|usd|gbp)? ?(per )?km|text|#|)"
)


class Role(NamedTuple):
    names: str = ""  # simplified headers, the best first. They outrank
    words: str = ""  # a pattern in a header's phrase,
    unless: str = ""  # which counts only without this one, and
    holds: Callable[[Cell], object] | None = None  # only if most cells are of this kind


def is_amount(cell: Cell) -> bool:
    return is_number(cell) or is_number(with_unit(cell)[0])


def _fits(role: Role, words: str) -> bool:
    return bool(
        role.words and re.search(role.words, words) and not (role.unless and re.search(role.unless, words))
    )


def likeness(row: Row, roles: Mapping[str, Role], others: Sequence[str] = ()) -> int:
    """How much a row looks like a header."""
    known = {*map(simplified, others), *(name for role in roles.values() for name in role.names.split())}
    texts = {cell for cell in row.cells[:SAMPLE] if isinstance(cell, str) and cell}
    return sum(
        2 if simplified(text) in known else any(_fits(role, phrase(text)) for role in roles.values())
        for text in texts
    )


class Columns:
    """A table's header, the rows below it, and for each role the columns that could play it, the best first."""

    def __init__(
        self, table: Table, roles: Mapping[str, Role], mapped: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        self.table, self.mapped, self._roles = table, mapped or {}, roles
        given = [name for names in self.mapped.values() for name in names]
        self.header, self.rows = table.split_header(lambda row: likeness(row, roles, given))
        self.names = [self.header.text(column) for column in range(len(self.header.cells))]
        self.words = list(map(phrase, self.names))
        self.used: dict[int, str] = {}  # each column's role, once it has been read
        self.remarks: list[str] = []
        self._take_units()
        self.certain = {role: [self._named(name) for name in names] for role, names in self.mapped.items()}
        free = [at for at in range(len(self.names)) if not any(at in own for own in self.certain.values())]
        self.certain = {role: self.certain.get(role) or self._by_name(roles[role], free) for role in roles}
        self.likely = {role: [] if role in self.mapped else self._by_words(role, free) for role in roles}

    def fail(self, cause: str) -> InputError:
        return self.table.fail(
            self.header.line, f"{cause}; the columns are {', '.join(filter(None, self.names))[:300]}"
        )

    def _take_units(self) -> None:
        row = self.rows[0] if self.rows else Row(0, [0.0])
        units = [phrase(row.text(column)) for column in range(len(self.names))]
        if not any(map(is_number, row.cells)) and all(map(_UNITS.fullmatch, units)):
            self.words = [f"{words} {unit}".strip() for words, unit in zip(self.words, units, strict=True)]
            self.remarks.append(f"line {self.rows.pop(0).line} holds units")

    def _named(self, name: str) -> int:
        found = [at for at, header in enumerate(self.names) if header == name]
        found = found or [
            at for at, header in enumerate(self.names) if simplified(header) == simplified(name)
        ]
        if len(found) != 1:
            raise self.fail(f"{'several columns are' if found else 'no column is'} named {name!r}")
        return found[0]

    def _by_name(self, role: Role, free: list[int]) -> list[int]:
        return [at for name in role.names.split() for at in free if simplified(self.names[at]) == name]

    def _by_words(self, name: str, free: list[int]) -> list[int]:
        role, others = (
            self._roles[name],
            {
                at
                for other, own in self.certain.items()
                for at in own
                if other not in ("id", "name") or other == name
            },
        )
        return [
            at
            for at in free
            if at not in others and _fits(role, self.words[at]) and self.holds(at, role.holds)
        ]

    def holds(self, column: int, test: Callable[[Cell], object] | None) -> bool:
        """Whether it has cells, and most pass the test."""
        cells = [cell for row in self.rows if (cell := row.cell(column)) != ""][:SAMPLE]
        return 2 * sum(map(bool, map(test, cells))) > len(cells) if test else bool(cells)

    def texts(self, column: int) -> list[str]:
        return [row.text(column) for row in self.rows]

    def varies(self, column: int) -> bool:
        return len({*self.texts(column)} - {""}) > 1

    def candidates(self, role: str) -> list[int]:
        return [at for at in self.certain[role] + self.likely[role] if self.used.get(at, role) == role]

    def find(self, role: str, option: bool = True) -> int | None:
        """The one column for a role. Of equal rivals, copies and those that are the same in every row give way."""
        found = [at for at in self.certain[role] if self.used.get(at, role) == role]
        found = [at for at in found if simplified(self.names[at]) == simplified(self.names[found[0]])]
        found = found or self.candidates(role)
        if len(found) > 1:
            found = list({tuple(self.texts(at)): at for at in reversed(found)}.values())[::-1]
            found = list(filter(self.varies, found)) or found
        if len(found) > 1:
            advice = f": name one as --column {role}=HEADER" if option else ": rename all but one"
            rivals = " or ".join(self.names[at] for at in sorted(found))
            raise self.table.fail(self.header.line, f"it is ambiguous whether {rivals} is the {role}{advice}")
        return found[0] if found else None

    def take(self, role: str, option: bool = True) -> int | None:
        if (column := self.find(role, option)) is not None:
            self.used[column] = role
        return column

    def amount(self, row: Row, column: int, signed: bool = False) -> float:
        return self.table.amount(row, column, self.names[column], self.words[column], signed)

    def drop_totals(self, numeric: Sequence[int], positions: Sequence[int] = ()) -> None:
        """A last row of sums goes, and so do subtotals. A customer that is called Total has figures of its own."""

        def is_labelled(row: Row) -> bool:
            return bool(TOTAL.fullmatch(phrase(next(cell for cell in map(str, row.cells) if cell))))

        def is_sum(row: Row, column: int) -> bool:
            try:
                values = [
                    self.amount(own, column, signed=True) for own in self.rows if own.cell(column) != ""
                ]
            except InputError:
                return False
            return (
                row.cell(column) != ""
                and len(values) > 2
                and abs(2 * values[-1] - sum(values)) <= 1e-3 * abs(values[-1])
            )

        def is_total(row: Row) -> bool:
            is_nowhere = all(row.cell(column) == "" for column in positions)
            if row is self.rows[-1]:
                is_bare = (
                    is_nowhere
                    and row.cell(0) == ""
                    and all(row.cell(at) == "" or is_amount(row.cell(at)) for at in range(row.width))
                )
                sums = (
                    [is_sum(row, column) for column in numeric if row.cell(column) != ""]
                    if is_bare or is_labelled(row)
                    else [False]
                )
                if all(sums) and (sums or is_labelled(row)):
                    return True
            return bool(positions) and is_nowhere and is_labelled(row)

        totals = [row.line for row in self.rows if is_total(row)]
        self.rows = [row for row in self.rows if row.line not in totals]
        self.remarks += [f"line {line} holds totals" for line in totals]

    def unused(self) -> list[int]:
        return [at for at in range(len(self.names)) if at not in self.used and self.holds(at, None)]

    def title(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def report(self, doubts: Mapping[str, Callable[[int], object]]) -> None:
        """Say how the columns were read. `doubts` has a test for each reason why an unused one may matter."""
        left = self.unused()
        parts = [", ".join(f"{role} = {self.title(at)}" for at, role in sorted(self.used.items()))]
        parts += [f"not used for planning: {', '.join(map(self.title, left))}"] * bool(left)
        tell(self.table.path, "; ".join(parts + self.remarks))
        for reason, test in doubts.items():
            if found := list(filter(test, left)):
                warn(f"{self.table.path}: the plan ignores {', '.join(map(self.title, found))}: {reason}")
                left = [at for at in left if at not in found]

    def worded(self, pattern: str) -> Callable[[int], object]:
        return lambda column: re.search(pattern, self.words[column])
