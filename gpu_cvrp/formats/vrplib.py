"""Reads VRPLIB instances, as TSPLIB95 (Reinelt 1995) and CVRPLIB write them.

The `vrplib` package drops node ids and line numbers and refuses some matrix layouts, so it is used only
to cross-check this reader in the tests.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, file_error, warn
from ..model.instance import MAX_MAGNITUDE, check_size
from ..model.metrics import METRICS, Floats
from .files import PathLike, quoted

_TYPES = {"CVRP", "ACVRP", "DCVRP", "ADCVRP", "VRP", "DVRP", "SDVRP"}
_ALIASES = {
    "MAX_DISTANCE": "DISTANCE",
    "VEHICLES_MAX_DURATION": "DISTANCE",
    "NUM_VEHICLES": "VEHICLES",
    "SALESMEN": "VEHICLES",
}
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
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
}
_SECTIONS = {
    f"{name}_SECTION"
    for name in ("NODE_COORD", "DEMAND", "DEPOT", "EDGE_WEIGHT", "DISPLAY_DATA", "SERVICE_TIME")
}
_UNSUPPORTED = {
    r"TIME_WINDOW|TW$|RELEASE": "time windows",
    r"PICKUP|BACKHAUL|PD|VRPB": "pickups",
    r"^MD|DEPOTS|_DEPOT": "several depots",
    r"CAPACITY_SECTION|^HF|FIXED_COST": "vehicles that differ",
}
# Each triangular layout as the triangle that it fills row by row, and that triangle's first diagonal.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}
_KEYWORD = re.compile(r"([A-Za-z][\w-]*)\s*([:=]?)\s*(.*)")


class _Line(NamedTuple):
    number: int
    text: str


class _Section(NamedTuple):
    line: int
    rows: list[_Line]

    @property
    def end(self) -> int:
        return self.rows[-1].number if self.rows else self.line


def parse_vrplib(path: PathLike, text: str, needs_capacity: bool = True) -> dict[str, Any]:
    """The arguments of an Instance. Customers are numbered in the order of their node ids."""
    return _Reader(path, text).arguments(needs_capacity)


class _Reader:
    def __init__(self, path: PathLike, text: str) -> None:
        self.path = path
        self.keys: dict[str, _Line] = {}
        self.sections: dict[str, _Section] = {}
        self.last_line = text.rstrip().count("\n") + 1
        self.ends_cleanly = text.endswith("\n")
        self._split(text)

    def fail(self, line: int, cause: str) -> InputError:
        return file_error(self.path, line, cause)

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
            elif word in _KEYS or colon:
                self._set_key(number, word, rest)
                section = section if word == "COMMENT" else None
            elif section is not None:
                section.rows.append(_Line(number, line))
            else:
                raise self.fail(number, f"expected a VRPLIB 'KEY : value' or a section, found {quoted(line)}")

    def _refuse_unsupported(self, number: int, word: str) -> None:
        for pattern, feature in _UNSUPPORTED.items():
            if re.search(pattern, word):
                raise self.fail(number, f"{word}: {feature} are not supported")

    def _open_section(self, number: int, name: str, rest: str) -> _Section:
        if name not in _SECTIONS:
            self._refuse_unsupported(number, name)
            raise self.fail(number, f"{name} is not supported, and ignoring it could drop a constraint")
        if name in self.sections:
            raise self.fail(number, f"{name} appears twice (first on line {self.sections[name].line})")
        self.sections[name] = _Section(number, [_Line(number, rest)] if rest else [])
        return self.sections[name]

    def _set_key(self, number: int, key: str, value: str) -> None:
        if key == "TYPE" and value and value.upper().split()[0] not in _TYPES:
            self._refuse_unsupported(number, value.upper())
            raise self.fail(
                number, f"TYPE {quoted(value)} is not supported: only capacitated vehicle routing is"
            )
        if key not in _KEYS:
            self._refuse_unsupported(number, key)
            warn(f"{self.path}, line {number}: the unknown key {key} is ignored")
        elif key in self.keys and key != "COMMENT" and self.keys[key].text != value:
            raise self.fail(number, f"{key} appears twice (first on line {self.keys[key].number})")
        self.keys[key] = _Line(number, value)

    def _missing(self, name: str) -> InputError:
        return self.fail(self.last_line, f"the file ends without {name}; is it cut off?")

    def _numbers(self, line: _Line, what: str, *, signed: bool = False, unbounded: bool = False) -> Floats:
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

    def _number(self, key: str) -> float | None:
        if key not in self.keys:
            return None
        values = self._numbers(self.keys[key], key, unbounded=key == "DISTANCE")
        if len(values) != 1:
            raise self.fail(self.keys[key].number, f"{key} must be one number")
        return float(values[0])

    def _count(self, key: str) -> int | None:
        value = self._number(key)
        if value is not None and (value < 1 or value != int(value)):
            raise self.fail(self.keys[key].number, f"{key} must be a whole number of at least 1")
        return None if value is None else int(value)

    def _node_id(self, line: int, token: str) -> int:
        if not re.fullmatch(r"[+-]?[0-9]{1,18}(\.0*)?", token):
            raise self.fail(line, f"the node id {quoted(token)} is not a whole number")
        return int(token.split(".")[0])

    def _table(
        self, name: str, what: str, columns: int | None, signed: bool = False
    ) -> dict[int, tuple[int, Floats]]:
        """A section with a row for each node: id -> (line, values)."""
        if name not in self.sections:
            raise self._missing(name)
        section, table = self.sections[name], dict[int, tuple[int, Floats]]()
        for number, text in section.rows:
            token, *rest = text.split(maxsplit=1)
            node = self._node_id(number, token)
            values = self._numbers(_Line(number, "".join(rest)), f"node {node}'s {what}", signed=signed)
            columns = columns or max(1, len(values))
            if len(values) != columns:
                cut = "; is the file cut off?" if number == self.last_line else ""
                raise self.fail(
                    number, f"expected a node id and {columns} {what} value(s), found {len(values)}{cut}"
                )
            if node in table:
                raise self.fail(
                    number, f"duplicate node id {node} in {name} (first on line {table[node][0]})"
                )
            table[node] = (number, values)
        dimension = self._count("DIMENSION")
        if not table or (dimension is not None and len(table) != dimension):
            stated = (
                f"DIMENSION (line {self.keys['DIMENSION'].number}) is {dimension} but " if dimension else ""
            )
            cut = "; is the file cut off?" if section.end == self.last_line else ""
            raise self.fail(section.end, f"{stated}{name} has {len(table)} rows{cut}")
        return table

    def _aligned(self, name: str, table: dict[int, tuple[int, Floats]], nodes: list[int]) -> Floats:
        for node in table.keys() - nodes:
            raise self.fail(table[node][0], f"node {node} is in {name} but not in DEMAND_SECTION")
        for node in nodes - table.keys():
            raise self.fail(self.sections[name].end, f"{name} has no row for node {node}")
        return np.array([table[node][1] for node in nodes])

    def _depot(self, demands: dict[int, tuple[int, Floats]]) -> int:
        section = self.sections.get("DEPOT_SECTION")
        if section is None and not self.ends_cleanly:
            raise self._missing("DEPOT_SECTION or EOF")
        depot = min(demands)
        if section is not None:
            listed = [
                (row.number, self._node_id(row.number, t)) for row in section.rows for t in row.text.split()
            ]
            listed = [entry for entry in listed if entry[1] != -1]
            if not listed:
                raise self.fail(section.end, "DEPOT_SECTION names no depot; is the file cut off?")
            if len(listed) > 1 and self.keys.get("NAME", _Line(0, "")).text == "gil262":
                # TSPLIB95 kept this instance's spare depots; every published result starts from the first.
                warn(
                    f"{self.path}, line {listed[1][0]}: all depots but the first are read as customers, as is usual"
                )
            elif len(listed) > 1:
                raise self.fail(listed[1][0], "several depots are not supported")
            line, depot = listed[0]
            if depot not in demands:
                raise self.fail(line, f"the depot {depot} is not a node")
        if demands[depot][1].any():
            raise self.fail(demands[depot][0], f"node {depot} is the depot, so its demand must be 0")
        return depot

    def _matrix(self) -> Floats:
        nodes = self._count("DIMENSION")
        section, key = self.sections.get("EDGE_WEIGHT_SECTION"), self.keys.get("EDGE_WEIGHT_FORMAT")
        if nodes is None or section is None or key is None:
            raise self._missing(
                "DIMENSION" if nodes is None else "EDGE_WEIGHT_" + ("FORMAT" if section else "SECTION")
            )
        layout = key.text.upper()
        if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
            raise self.fail(
                key.number, f"EDGE_WEIGHT_FORMAT {quoted(key.text)} is not a TSPLIB95 matrix layout"
            )
        rows = [self._numbers(row, "the distance", unbounded=True) for row in section.rows]
        values = np.concatenate([np.zeros(0), *rows])
        expected = (
            nodes * nodes
            if layout == "FULL_MATRIX"
            else nodes * (nodes + (1 if "DIAG" in layout else -1)) // 2
        )
        if len(values) != expected:
            cut = "; is the file cut off?" if section.end == self.last_line else ""
            cause = (
                f"a {layout} of DIMENSION {nodes} has {expected} entries, but there are {len(values)}{cut}"
            )
            raise self.fail(section.end, cause)
        if layout == "FULL_MATRIX":
            return values.reshape(nodes, nodes)
        triangle, diagonal = _TRIANGLES[layout]
        a, b = triangle(nodes, diagonal)
        matrix = np.zeros((nodes, nodes))
        matrix[a, b] = matrix[b, a] = values
        return matrix

    def _metric(self) -> str:
        key = self.keys.get("EDGE_WEIGHT_TYPE")
        if key is None:
            raise self._missing("EDGE_WEIGHT_TYPE")
        metric = key.text.upper()
        if metric not in (*METRICS, "EXPLICIT", "EXACT_2D"):
            raise self.fail(key.number, f"EDGE_WEIGHT_TYPE {quoted(key.text)} is not supported")
        if metric != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in self.sections:
            line = self.sections["EDGE_WEIGHT_SECTION"].line
            raise self.fail(line, f"there is a matrix, but EDGE_WEIGHT_TYPE is {metric} and not EXPLICIT")
        dimension = self._count("DIMENSION") or 1
        try:
            check_size(dimension - 1, needs_matrix=metric not in ("EUC_2D", "EXACT_2D"))
        except InputError as error:
            raise self.fail(self.keys["DIMENSION"].number, f"DIMENSION {dimension}: {error}") from None
        return metric

    def _coordinates(self, metric: str) -> tuple[str, dict[int, tuple[int, Floats]]]:
        if metric == "EXPLICIT":
            name = next((n for n in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION") if n in self.sections), "")
            table = self._table(name, "coordinate", None, signed=True) if name else {}
            return name, {node: (line, np.resize(xy, 2)) for node, (line, xy) in table.items()}
        table = self._table("NODE_COORD_SECTION", "coordinate", METRICS[metric].axes, signed=True)
        for line, point in table.values():
            if metric in ("GEO", "GREAT_CIRCLE") and abs(point[0]) > 90:
                raise self.fail(line, f"the latitude {point[0]:g} is past 90")
        return "NODE_COORD_SECTION", table

    def arguments(self, needs_capacity: bool) -> dict[str, Any]:
        kind = self._metric()
        metric = "EUC_2D" if kind in ("EXPLICIT", "EXACT_2D") else kind
        matrix = self._matrix() if kind == "EXPLICIT" else None
        coords_name, coords = self._coordinates(kind if kind == "EXPLICIT" else metric)
        demands = self._table("DEMAND_SECTION", "demand", None)
        depot, by_id = self._depot(demands), sorted(demands)
        nodes = [depot, *(node for node in by_id if node != depot)]
        loads = self._aligned("DEMAND_SECTION", demands, nodes)
        order = np.searchsorted(by_id, nodes)
        return {
            "name": self.keys["NAME"].text
            if self.keys.get("NAME", _Line(0, "")).text
            else Path(self.path).stem,
            "ids": nodes,
            "demands": loads[:, 0] if loads.shape[1] == 1 else loads,
            "capacity": self._capacity(loads.shape[1]) if needs_capacity else None,
            "coords": self._aligned(coords_name, coords, nodes) if coords else None,
            "distances": None if matrix is None else matrix[np.ix_(order, order)],
            "metric": metric,
            "rounding": "none" if kind in ("EXPLICIT", "EXACT_2D", "GREAT_CIRCLE") else "nearest",
            "vehicles": self._count("VEHICLES"),
            "max_stops": self._count("MAX_STOPS"),
            "max_length": self._number("DISTANCE"),
            "service_time": self._service_time(nodes),
            "split_deliveries": self.keys.get("TYPE", _Line(0, "")).text.upper().startswith("SDVRP"),
        }

    def _capacity(self, dimensions: int) -> Floats:
        if "CAPACITY" not in self.keys:
            raise self.fail(self.last_line, "the file ends without CAPACITY: add it, or pass --capacity")
        capacity = self._numbers(self.keys["CAPACITY"], "CAPACITY", unbounded=True)
        if len(capacity) != dimensions:
            cause = f"CAPACITY has {len(capacity)} value(s), but each demand has {dimensions}"
            raise self.fail(self.keys["CAPACITY"].number, cause)
        return capacity

    def _service_time(self, nodes: list[int]) -> Any:
        name = "SERVICE_TIME_SECTION"
        if name not in self.sections:
            return self._number("SERVICE_TIME") or 0
        table = self._table(name, "service time", 1)
        times = self._aligned(name, table, nodes)[:, 0]
        if times[0]:
            raise self.fail(
                table[nodes[0]][0], "the depot's service time must be 0: subtract it from DISTANCE"
            )
        return times


def _float_or_nan(token: str) -> float:
    try:
        return float(token)
    except ValueError:
        return np.nan
