"""Gives the columns of a table their roles: by the words of their headers, and by what they hold.

A header takes a role in silence only if every one of its words is accounted for.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from ...errors import InputError, warn
from ...notices import tell
from ..cells import Cell, Row, is_number, simplified, with_unit
from ..table import Table
from .contents import mostly
from .mapping import SECTIONS, Pin
from .reading import Reading
from .vocabulary import LOAD_KINDS, Fit, Grade, Header, Unit, fit_of, header_of, roles_of

Mapped = Mapping[str, str | Sequence[str]]
SAMPLE = 200  # rows whose content is looked at
_IN_A_ROW_OF_UNITS = *LOAD_KINDS, "load", "length", "span", "format", "money", "per"
CHECK = "gpu-cvrp check shows the reading, and writes a --mapping that settles it"


def likeness(row: Row, kind: str, others: Iterable[str] = (), only: Sequence[str] = ()) -> int:
    """How much a row looks like the header of this kind of table, which may also have the `others`."""
    roles = [role for name, role in roles_of(kind).items() if (name in only if only else not role.unread)]
    known = {*map(simplified, others), *(name for role in roles for name in role.names)}
    texts = {cell for cell in row.cells[:SAMPLE] if isinstance(cell, str) and cell and not is_number(cell)}
    return sum(
        2 if simplified(text) in known else any(fit_of(role, text).grade >= Grade.LOOSE for role in roles)
        for text in texts
    )


class Columns:
    """A table's header, the rows below it, and for each role the columns that could play it, the best first.

    `section` is the kind of table, or its section of a mapping. `mapped` has the headers that the user has named for
    some roles; if it `may_lack` them, those that the table does not have are passed over.
    """

    def __init__(
        self,
        table: Table,
        section: str,
        mapped: Mapping[str, Sequence[str]] | None = None,
        reading: Reading | None = None,
        may_lack: bool = False,
    ) -> None:
        self.table, self.section, self.reading = table, section, reading or Reading()
        kind, mapping = SECTIONS.get(section, section), self.reading.mapping
        self.roles, pins = roles_of(kind), mapping and mapping.sections.get(section)
        given = [*(name for names in (mapped or {}).values() for name in names), *(pins or ())]
        self.header, self.rows = table.split_header(
            lambda row: likeness(row, kind, given) - sum(map(is_number, row.cells[:SAMPLE])) // 2
        )
        self.names = [self.header.text(column) for column in range(len(self.header.cells))]
        self.names += [""] * (max((row.width for row in self.rows), default=0) - len(self.names))
        self.texts_of_headers, self.width = list(self.names), len(self.names)  # the first may gain a unit
        self.used: dict[int, str] = {}  # each column's role, once it has been read
        self.units: dict[int, str] = {}  # and the unit in which it was
        self.guesses: dict[tuple[int, str], Sequence[str]] = {}  # for a column and a role, the unknown words
        self.filters: dict[int, Pin] = {}  # by which rows were left out
        self.ignored: Mapping[int, str] = {}
        self.doubted: set[int] = set()
        self.understood: dict[
            tuple[int, int], str
        ] = {}  # for `check`: what a column's cell on a line came to
        self.remarks: list[str] = []
        self._take_row_of_units()
        self.pins = {} if pins is None else self._pinned(pins)
        self.is_pinned = pins is not None
        self.certain: dict[str, list[int]] = {role: [] for role in self.roles}
        self.likely: dict[str, list[int]] = {role: [] for role in self.roles}
        for column, pin in self.pins.items():
            self.certain.get(pin.role, []).append(column)
        self.mapped = {role for role, own in self.certain.items() if own}
        for role, names in (mapped or {}).items():
            if found := [at for name in names for at in self._named(name, may_lack)]:
                self.certain[role], self.mapped = found, {*self.mapped, role}
        if not self.is_pinned:
            self._assign()
        self.reading.tables[section] = self

    def fail(self, cause: str) -> InputError:
        return self.table.fail(
            self.header.line, f"{cause}; the columns are {', '.join(filter(None, self.names))[:300]}"
        )

    def _take_row_of_units(self) -> None:
        row = self.rows[0] if self.rows else Row(0, [0.0])
        units = [row.text(column) for column in range(len(self.names))]
        others = ({*header_of(unit).apart_from(*_IN_A_ROW_OF_UNITS)} - {"in", "#"} for unit in units)
        if not any(map(is_number, row.cells)) and not any(others):
            pairs = zip(self.names, units, strict=True)
            self.texts_of_headers = [f"{name} ({unit})" if unit else name for name, unit in pairs]
            self.remarks.append(f"line {self.rows.pop(0).line} holds units")

    def _named(self, name: str, may_lack: bool) -> list[int]:
        found = [at for at, header in enumerate(self.names) if header == name]
        found = found or [at for at, own in enumerate(self.names) if simplified(own) == simplified(name)]
        if len(found) > 1 or not (found or may_lack):
            raise self.fail(f"{'several columns are' if found else 'no column is'} named {name!r}")
        return found

    def by_title(self) -> dict[str, int]:
        """Each column by its title in a mapping."""
        counts = Counter(self.names)
        return {
            f"{name} (column {at + 1})" if name and counts[name] > 1 else self.title(at): at
            for at, name in enumerate(self.names[: self.width])
            if name or self.filled(at)
        }

    def _pinned(self, pins: dict[str, Pin]) -> dict[int, Pin]:
        keys, source = self.by_title(), self.reading.mapping and self.reading.mapping.path
        changes = [f"{title!r} is new" for title in keys if title not in pins]
        changes += [f"{title!r} is gone" for title in pins if title not in keys]
        if changes:
            cause = f"the columns differ from [{self.section}] in {source}: {', '.join(changes)}"
            raise self.table.fail(self.header.line, cause)
        return {keys[title]: pin for title, pin in pins.items()}

    def fit(self, column: int, role: str) -> Fit:
        return fit_of(self.roles[role], self.texts_of_headers[column])

    def _assign(self) -> None:
        """Fills `certain` by whole names and `likely` by words. Guesses come last, and only where nothing else fits."""
        taken = {at for own in self.certain.values() for at in own}
        roles = {
            name: role for name, role in self.roles.items() if name not in self.mapped and not role.unread
        }
        fits = {
            (at, name): self.fit(at, name)
            for at in range(len(self.names))
            if at not in taken
            for name in roles
        }
        fits = {key: fit for key, fit in fits.items() if fit.grade >= Grade.GUESS}
        for name, role in roles.items():
            own = [at for at, other in fits if other == name and simplified(self.names[at]) in role.names]
            self.certain[name] = sorted(own, key=lambda at: role.names.index(simplified(self.names[at])))
        taken |= {at for name, own in self.certain.items() for at in own if name not in ("id", "name")}
        held = [(at, name) for at, name in fits if at not in taken and self.holds(at, roles[name].holds)]
        understood = {at for at, name in held if fits[at, name].grade == Grade.FULL}
        for at, name in sorted(held, key=lambda key: fits[key].grade == Grade.GUESS):
            has_rival = any(fits[own, name].grade > Grade.GUESS for own in self.candidates(name))
            is_spare = at in understood or (
                has_rival and not (roles[name].several and fits[at, name].unknown)
            )
            if at not in self.certain[name] and (fits[at, name].grade > Grade.GUESS or not is_spare):
                self.likely[name].append(at)
        self.guesses = {key: fit.unknown for key, fit in fits.items() if fit.grade == Grade.GUESS}

    def words(self, column: int) -> Header:
        return header_of(self.texts_of_headers[column])

    def filled(self, column: int) -> list[Cell]:
        return [cell for row in self.rows if (cell := row.cell(column)) != ""]

    def holds(self, column: int, kind: str = "") -> bool:
        """Whether it has cells, and most are of this kind."""
        return mostly(self.filled(column)[:SAMPLE], kind)

    def texts(self, column: int) -> list[str]:
        return [row.text(column) for row in self.rows]

    def varies(self, column: int) -> bool:
        return len({*self.texts(column)} - {""}) > 1

    def candidates(self, role: str) -> list[int]:
        return [at for at in self.certain[role] + self.likely[role] if self.used.get(at, role) == role]

    def find(self, role: str) -> int | None:
        """The one column for a role. Of equal rivals, copies and those that are the same in every row give way."""
        found = [at for at in self.certain[role] if self.used.get(at, role) == role]
        found = [at for at in found if simplified(self.names[at]) == simplified(self.names[found[0]])]
        found = (
            self.candidates(role)
            if role in self.mapped and self.is_pinned
            else found or self.candidates(role)
        )
        if len(found) > 1:
            found = list({tuple(self.texts(at)): at for at in reversed(found)}.values())[::-1]
            found = list(filter(self.varies, found)) or found
        if len(found) > 1:
            is_option = self.section == "list" and not self.is_pinned
            advice = (
                f"name one as --column {role}=HEADER"
                if is_option
                else "give only one that role in a --mapping"
            )
            rivals = " or ".join(self.names[at] for at in sorted(found))
            raise self.table.fail(
                self.header.line, f"it is ambiguous whether {rivals} is the {role}: {advice}"
            )
        return found[0] if found else None

    def take(self, role: str) -> int | None:
        if (column := self.find(role)) is not None:
            self.used[column] = role
        return column

    def unit(self, column: int, dimension: str) -> Unit | None:
        """As a mapping states it, or else the header, or else the first cell that has one."""
        pinned = self.pins[column].unit if column in self.pins else ""
        cells = (with_unit(row.cell(column))[1] for row in self.rows[:SAMPLE])
        for text in [pinned] if pinned else [self.texts_of_headers[column], *filter(None, cells)]:
            if unit := header_of(text).unit(dimension):
                return unit
        return None

    def amount(self, row: Row, column: int, signed: bool = False) -> float:
        """A cell may repeat a word of its header, or have another unit of the same kind."""
        word, factor, allowed = with_unit(row.cell(column))[1], 1.0, ""
        if word:
            own = next((one.unit for one in header_of(word).words), None)
            usual = own and self.unit(column, own.dimension)
            kinds = {self.words(column).load_kind, own and own.dimension} - {None}
            if own and usual and (own.dimension not in LOAD_KINDS or len(kinds) == 1):
                factor, allowed = own.size / usual.size, word
            elif {one.text for one in header_of(word).words} <= {
                one.text for one in self.words(column).words
            }:
                allowed = word
        value = factor * self.table.amount(row, column, self.names[column], allowed, signed)
        if self.reading.is_trial:
            unit, is_rate = self.units.get(column), self.used.get(column, "").endswith(" cost")
            self.note(row, column, f"{value:.12g}" + f"{' per' * is_rate} {unit}" * bool(unit))
        return value

    def note(self, row: Row, column: int, understood: str) -> None:
        """For `check`. Only a trial calls it, so that no other reading spends time on the text."""
        self.understood[column, row.line] = understood

    def unused(self) -> list[int]:
        return [at for at in range(len(self.names)) if at not in self.used and self.filled(at)]

    def title(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def doubt(self, columns: Sequence[int], message: str) -> None:
        """Warn of how some columns were read, unless a mapping says so."""
        if not self.is_pinned:
            self.doubted.update(columns)
            warn(f"{self.table.path}: {' and '.join(map(self.title, columns))} {message}")

    def report(self, ignored: Mapping[int, str]) -> None:
        """Say how the columns were read. `ignored` has a reason for each that is not used but may matter."""
        left, self.ignored = self.unused(), ignored
        parts = [", ".join(f"{role} = {self.title(at)}" for at, role in sorted(self.used.items()))]
        parts += [f"not used for planning: {', '.join(map(self.title, left))}"] * bool(left)
        tell(self.table.path, "; ".join(parts + self.remarks))
        for (column, role), unknown in self.guesses.items():
            if self.used.get(column) == role:
                why = f"though {' '.join(unknown)!r} is not understood" if unknown else "which is a guess"
                self.doubt([column], f"is given the role {role}, {why}; {CHECK}")
        for reason in dict.fromkeys(ignored.values()):
            titles = [self.title(column) for column, own in ignored.items() if own == reason]
            warn(f"{self.table.path}: the plan ignores {', '.join(titles)}: {reason}")
