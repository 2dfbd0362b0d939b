"""The keys, sections and numbers of a VRPLIB file, each with its line."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import InputError, counted, file_error, warn
from ...model.metrics import Floats
from ...model.values import MAX_MAGNITUDE
from ..files import PathLike, quoted

_TYPES = r"A?D?C?VRP|OVRP(TW)?|SDVRP|(C|SD|PC|MD|HF)?VRPTW|(HF|H|MD|PC)VRP|VRP(B|SPD)(TW)?|MTVRP(TW)?R?"
_ALIASES = {"MAX_DISTANCE": "DISTANCE", "NUM_VEHICLES": "VEHICLES", "SALESMEN": "VEHICLES"}
_KEYS = {
    *(
        "NAME",
        "COMMENT",
        "TYPE",
        "DIMENSION",
        "CAPACITY",
        "VEHICLES",
        "DISTANCE",
        "SERVICE_TIME",
        "MAX_STOPS",
    ),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "TRAVEL_SPEED"),
    *(
        "DELIVERIES_FIRST",
        "MUST_DELIVER",
        "FEWEST_ROUTES",
        "SCALE",
    ),  # the last is the unit of LKH's own arithmetic
}
# Each is a key for all vehicles, or a section with a row for each.
VEHICLE_FIELDS = {
    "VEHICLES_DEPOT": "depot",
    "VEHICLES_END_DEPOT": "end_depot",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_DISTANCE": "max_length",
    "VEHICLES_MAX_STOPS": "max_stops",
    "VEHICLES_SHIFT": "shift",
    "VEHICLES_RETURN": "returns",
    "VEHICLES_ALLOWED_CLIENTS": "serves",
    "VEHICLES_RELOAD_DEPOT": "reload_depots",
    "VEHICLES_MAX_RELOADS": "reloads",
    "VEHICLES_RELOAD_TIME": "reload_time",
    "VEHICLES_SPEED_FACTOR": "speed_factor",
    "VEHICLES_UNIT_DURATION_COST": "time_cost",
    "VEHICLES_UNIT_DRIVING_COST": "driving_cost",
    "VEHICLES_MAX_DRIVING": "max_driving",
    "VEHICLES_BREAKS": "breaks",  # for each: its duration, the number of its windows, and those
}
NODE_FIELDS = "depot", "end_depot", "serves", "reload_depots"  # those of them that hold the ids of nodes
_SECTIONS = {
    *("NODE_COORD", "DEMAND", "DEPOT", "EDGE_WEIGHT", "DISPLAY_DATA", "SERVICE_TIME"),
    *("TIME_WINDOW", "TRAVEL_TIME", "PRIZE", "CAPACITY", *VEHICLE_FIELDS),
    *("BACKHAUL", "PICKUP_AND_DELIVERY", "SHIPMENT", "RELEASE_TIME", "SETUP_TIME", "PLACE", "PRIORITY"),
}
_UNSUPPORTED = {
    r"RELEASE": "release times under this name",
    r"PDP|PDT": "shipments under this name",
    r"PICKUP|BACKHAUL|PD|VRPB": "pickups under this name",
    r"RELOAD|^MTVRP": "reloads under this name",
    r"BREAK": "breaks under this name",
    r"GROUP|^GVRP": "groups of customers",
    r"^VEHICLES_|TIME_WINDOW|DEPOTS|_DEPOT|FIXED_COST": "rules under this name",
}
_KEYWORD = re.compile(r"([A-Za-z][\w-]*)\s*([:=]?)\s*(.*)")


class Line(NamedTuple):
    number: int
    text: str


class Section(NamedTuple):
    line: int
    rows: list[Line]

    @property
    def end(self) -> int:
        return self.rows[-1].number if self.rows else self.line


Rows = dict[int, tuple[int, Floats]]  # by id: the line and the values


class Document:
    def __init__(self, path: PathLike, text: str) -> None:
        self.path = path
        self.keys: dict[str, Line] = {}
        self.sections: dict[str, Section] = {}
        self.last_line = text.rstrip().count("\n") + 1
        self.ends_cleanly = text.endswith("\n")
        self._split(text)

    def fail(self, line: int, cause: str) -> InputError:
        return file_error(self.path, line, cause)

    def missing(self, name: str) -> InputError:
        return self.fail(self.last_line, f"the file ends without {name}; is it cut off?")

    def cut_off(self, line: int) -> str:
        return "; is the file cut off?" * (line == self.last_line)

    def text(self, key: str) -> str:
        return self.keys[key].text if key in self.keys else ""

    def _split(self, text: str) -> None:
        section = None
        for number, raw in enumerate(text.split("\n"), 1):
            line = raw.strip()
            if not line or line.startswith("#"):
                continue
            match = _KEYWORD.fullmatch(line)
            word, colon, rest = (match[1].upper(), match[2], match[3]) if match else ("", "", "")
            word = _ALIASES.get(word, word)
            if word == "EOF":
                self.ends_cleanly = True
                if number < self.last_line:
                    warn(f"{self.path}, line {number}: the text after EOF is ignored")
                return
            if word.endswith("_SECTION"):
                section = self._open_section(number, word, rest)
            elif word in _KEYS or word in VEHICLE_FIELDS or colon:
                self._set_key(number, word, rest)
                section = section if word == "COMMENT" else None
            elif section is not None:
                section.rows.append(Line(number, line))
            else:
                raise self.fail(number, f"expected a VRPLIB 'KEY : value' or a section, found {quoted(line)}")

    def _refuse_unsupported(self, number: int, word: str) -> None:
        for pattern, feature in _UNSUPPORTED.items():
            if re.search(pattern, word):
                raise self.fail(number, f"{word}: {feature} are not supported")

    def _open_section(self, number: int, name: str, rest: str) -> Section:
        if name.removesuffix("_SECTION") not in _SECTIONS:
            self._refuse_unsupported(number, name)
            raise self.fail(number, f"{name} is not supported, and ignoring it could drop a constraint")
        if name in self.sections:
            raise self.fail(number, f"{name} appears twice (first on line {self.sections[name].line})")
        self.sections[name] = Section(number, [Line(number, rest)] if rest else [])
        return self.sections[name]

    def _set_key(self, number: int, key: str, value: str) -> None:
        if key == "TYPE" and value and not re.fullmatch(_TYPES, value.upper().split()[0]):
            self._refuse_unsupported(number, value.upper())
            raise self.fail(
                number, f"TYPE {quoted(value)} is not supported: only capacitated vehicle routing is"
            )
        if key not in _KEYS and key not in VEHICLE_FIELDS:
            self._refuse_unsupported(number, key)
            warn(f"{self.path}, line {number}: the unknown key {key} is ignored")
        elif key in self.keys and key != "COMMENT" and self.keys[key].text != value:
            raise self.fail(number, f"{key} appears twice (first on line {self.keys[key].number})")
        self.keys[key] = Line(number, value)

    def numbers(self, line: Line, what: str, *, signed: bool = False, unbounded: bool = False) -> Floats:
        tokens = line.text.split()
        try:
            values = np.array(tokens, np.float64)
        except ValueError:
            values = np.array([_float_or_nan(token) for token in tokens])
        faults = [(np.isnan(values), "is not a number"), (values < (-np.inf if signed else 0), "is negative")]
        if "_" in line.text:
            faults.append((np.array(["_" in token for token in tokens]), "is not a number"))
        if not unbounded:
            faults.append((np.abs(values) > MAX_MAGNITUDE, "is too large"))
        for mask, cause in faults:
            if mask.any():
                token = tokens[int(mask.argmax())]
                hint = " (write decimals with a point)" if "," in token else ""
                raise self.fail(line.number, f"{what} {quoted(token)} {cause}{hint}")
        return values

    def number(self, key: str, unbounded: bool = False) -> float | None:
        if key not in self.keys:
            return None
        values = self.numbers(self.keys[key], key, unbounded=unbounded)
        if len(values) != 1:
            raise self.fail(self.keys[key].number, f"{key} must be one number")
        return float(values[0])

    def count(self, key: str) -> int | None:
        value = self.number(key)
        if value is not None and (value < 1 or value != int(value)):
            raise self.fail(self.keys[key].number, f"{key} must be a whole number of at least 1")
        return None if value is None else int(value)

    def whole(self, line: int, token: str, owner: str = "node") -> int:
        if not re.fullmatch(r"[+-]?[0-9]{1,18}(\.0*)?", token):
            raise self.fail(line, f"the {owner} id {quoted(token)} is not a whole number")
        return int(token.split(".")[0])

    def rows(self, name: str, owner: str = "node") -> Iterator[tuple[int, Line]]:
        """Each id of a section, with the rest of its line."""
        if name not in self.sections:
            raise self.missing(name)
        section, lines, key = (
            self.sections[name],
            dict[int, int](),
            "DIMENSION" if owner == "node" else "VEHICLES",
        )
        for number, text in section.rows:
            token, *rest = text.split(maxsplit=1)
            own = self.whole(number, token, owner)
            yield own, Line(number, "".join(rest))
            if lines.setdefault(own, number) != number:
                raise self.fail(number, f"duplicate {owner} id {own} in {name} (first on line {lines[own]})")
        size = self.count(key)
        if not lines or size not in (None, len(lines)):
            stated = f"{key} (line {self.keys[key].number}) is {size} but " if size else ""
            raise self.fail(
                section.end, f"{stated}{name} has {counted(len(lines), 'row')}{self.cut_off(section.end)}"
            )

    def table(self, name: str, what: str, columns: int | None, **kind: bool) -> Rows:
        """A section with as many numbers for each node."""
        table = {}
        for node, line in self.rows(name):
            values = self.numbers(line, f"node {node}'s {what}", **kind)
            columns = columns or max(1, len(values))
            if len(values) != columns:
                expected = f"expected a node id and {counted(columns, f'{what} value')}"
                raise self.fail(line.number, f"{expected}, found {len(values)}{self.cut_off(line.number)}")
            table[node] = (line.number, values)
        return table

    def take_names(self, name: str) -> dict[int, str]:
        """Remove the words that follow a section's coordinates, and return them."""
        names, rows = {}, self.sections[name].rows if name in self.sections else []
        for at, (number, text) in enumerate(rows):
            if match := re.fullmatch(
                r"(([0-9]{1,18})(?:\s+[-+.0-9]\S*){2,3})\s+(?!(?i:nan|inf)\b)([^-+.0-9\s].*)", text
            ):
                rows[at], names[int(match[2])] = Line(number, match[1]), match[3].strip("\"'")
        return names


def _float_or_nan(token: str) -> float:
    try:
        return float(token)
    except ValueError:
        return np.nan
