"""Reads VRPLIB instances, as TSPLIB95 (Reinelt 1995), CVRPLIB and PyVRP write them.

The `vrplib` package drops node ids and line numbers and refuses some matrix layouts, so it is used only
to cross-check this reader in the tests.
"""

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, counted, warn
from ...model.instance import check_size
from ...model.metrics import METRICS, Floats
from ..files import PathLike, quoted
from .vrplib_day import NODE_SECTIONS, shipments_in
from .vrplib_fleet import fleet_arguments
from .vrplib_pickups import order_arguments, unfold_lkh_section
from .vrplib_syntax import Document, Rows

NO_PRIZE = 1e-99  # stands for a prize of 0, since a 0 marks a customer as required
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


def parse_vrplib(path: PathLike, text: str, capacity: Any = None) -> dict[str, Any]:
    """The arguments of an Instance. The depots come first, and then the customers in the order of their node ids."""
    file = Document(path, text)
    kind = _metric(file)
    metric = "EUC_2D" if kind in ("EXPLICIT", "EXACT_2D") else kind
    problem = "".join(file.text("TYPE").upper().split()[:1])
    unfold_lkh_section(file, problem)
    matrix = _matrix(file, "EDGE_WEIGHT_SECTION") if kind == "EXPLICIT" else None
    names = file.take_names("NODE_COORD_SECTION") | file.take_names("DISPLAY_DATA_SECTION")
    coords_name, coords = _coordinates(file, kind if kind == "EXPLICIT" else metric)
    demands = file.table("DEMAND_SECTION", "demand", None)
    depots, by_id = _depots(file, demands), sorted(demands)
    nodes = [*depots, *(node for node in by_id if node not in depots)]
    loads, order = (
        _aligned(file, "DEMAND_SECTION", demands, nodes),
        np.ix_(*[np.searchsorted(by_id, nodes)] * 2),
    )
    arguments = {
        "name": file.text("NAME") or Path(path).stem,
        "ids": nodes,
        "depots": len(depots),
        "demands": loads[:, 0] if loads.shape[1] == 1 else loads,
        "coords": _aligned(file, coords_name, coords, nodes) if coords else None,
        "distances": None if matrix is None else matrix[order],
        "metric": metric,
        "rounding": "none" if kind in ("EXPLICIT", "EXACT_2D", "GREAT_CIRCLE") else "nearest",
        "max_stops": file.count("MAX_STOPS"),
        "max_length": file.number("DISTANCE", unbounded=True),
        "service_time": _service_time(file, nodes, len(depots)),
        "split_deliveries": problem == "SDVRP",
        "time_windows": _windows(file, nodes, required=problem.endswith(("TW", "TWR"))),
        "speed": file.number("TRAVEL_SPEED"),
        "durations": _matrix(file, "TRAVEL_TIME_SECTION")[order]
        if "TRAVEL_TIME_SECTION" in file.sections
        else None,
        "prizes": _prizes(file, nodes),
        "pickups": _pickups(
            file, nodes, len(depots), loads.shape[1], required=problem.startswith(("VRPB", "VRPSPD"))
        ),
        **order_arguments(file, problem),
        "shipments": shipments_in(file, nodes, loads.shape[1]),
        **{
            argument: _aligned(file, name, file.table(name, key.lower().replace("_", " "), 1), nodes)[:, 0]
            for key, argument in NODE_SECTIONS.items()
            if (name := f"{key}_SECTION") in file.sections
            or (key == "RELEASE_TIME" and problem.endswith("TWR"))
        },
        "details": {"name": [names.get(node, "") for node in nodes]} if names else None,
    }
    if problem.startswith("MTVRP") and not any("RELOAD" in key for key in (*file.keys, *file.sections)):
        raise file.missing("VEHICLES_RELOAD_DEPOT_SECTION")
    return arguments | fleet_arguments(file, arguments, capacity, is_open=problem.startswith("OVRP"))


def _aligned(file: Document, name: str, table: Rows, nodes: list[int]) -> Floats:
    for node in table.keys() - nodes:
        raise file.fail(table[node][0], f"node {node} is in {name} but not in DEMAND_SECTION")
    for node in nodes - table.keys():
        raise file.fail(file.sections[name].end, f"{name} has no row for node {node}")
    return np.array([table[node][1] for node in nodes])


def _depots(file: Document, demands: Rows) -> list[int]:
    section = file.sections.get("DEPOT_SECTION")
    if section is None and not file.ends_cleanly:
        raise file.missing("DEPOT_SECTION or EOF")
    depots = {min(demands): 0}
    if section is not None:
        depots = {
            file.whole(number, token): number for number, text in section.rows for token in text.split()
        }
        depots.pop(-1, None)
        if not depots:
            raise file.fail(section.end, "DEPOT_SECTION names no depot; is the file cut off?")
        if len(depots) > 1 and file.text("NAME") == "gil262":
            # TSPLIB95 kept this instance's spare depots; every published result starts from the first.
            line = list(depots.values())[1]
            warn(f"{file.path}, line {line}: all depots but the first are read as customers, as is usual")
            depots = dict([next(iter(depots.items()))])
    for depot, line in depots.items():
        if depot not in demands:
            raise file.fail(line, f"the depot {depot} is not a node")
        if demands[depot][1].any():
            which = "a" if len(depots) > 1 else "the"
            raise file.fail(demands[depot][0], f"node {depot} is {which} depot, so its demand must be 0")
    return list(depots)


def _matrix(file: Document, name: str) -> Floats:
    nodes, section, key = (
        file.count("DIMENSION"),
        file.sections.get(name),
        file.keys.get("EDGE_WEIGHT_FORMAT"),
    )
    is_time = name == "TRAVEL_TIME_SECTION"
    if nodes is None or section is None or not (key or is_time):
        raise file.missing("DIMENSION" if nodes is None else "EDGE_WEIGHT_FORMAT" if section else name)
    layout = "FULL_MATRIX" if key is None or is_time else key.text.upper()
    if key and layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise file.fail(key.number, f"EDGE_WEIGHT_FORMAT {quoted(key.text)} is not a TSPLIB95 matrix layout")
    rows = [
        file.numbers(row, "the time" if is_time else "the distance", unbounded=True) for row in section.rows
    ]
    values = np.concatenate([np.zeros(0), *rows])
    expected = (
        nodes * nodes if layout == "FULL_MATRIX" else nodes * (nodes + (1 if "DIAG" in layout else -1)) // 2
    )
    if len(values) != expected:
        cause = (
            f"a {layout} of DIMENSION {nodes} has {counted(expected, 'number')}, but {name} has {len(values)}"
        )
        raise file.fail(section.end, cause + file.cut_off(section.end))
    if layout == "FULL_MATRIX":
        return values.reshape(nodes, nodes)
    triangle, diagonal = _TRIANGLES[layout]
    a, b = triangle(nodes, diagonal)
    matrix = np.zeros((nodes, nodes))
    matrix[a, b] = matrix[b, a] = values
    return matrix


def _metric(file: Document) -> str:
    key = file.keys.get("EDGE_WEIGHT_TYPE")
    if key is None:
        raise file.missing("EDGE_WEIGHT_TYPE")
    metric = key.text.upper()
    if metric not in (*METRICS, "EXPLICIT", "EXACT_2D"):
        raise file.fail(key.number, f"EDGE_WEIGHT_TYPE {quoted(key.text)} is not supported")
    if metric != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in file.sections:
        line = file.sections["EDGE_WEIGHT_SECTION"].line
        raise file.fail(line, f"there is a matrix, but EDGE_WEIGHT_TYPE is {metric} and not EXPLICIT")
    dimension = file.count("DIMENSION") or 1
    try:
        check_size(dimension - 1, needs_matrix=metric not in ("EUC_2D", "EXACT_2D", "GREAT_CIRCLE"))
    except InputError as error:
        raise file.fail(file.keys["DIMENSION"].number, f"DIMENSION {dimension}: {error}") from None
    return metric


def _coordinates(file: Document, metric: str) -> tuple[str, Rows]:
    if metric == "EXPLICIT":
        name = next((n for n in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION") if n in file.sections), "")
        table = file.table(name, "coordinate", None, signed=True) if name else {}
        return name, {node: (line, np.resize(xy, 2)) for node, (line, xy) in table.items()}
    table = file.table("NODE_COORD_SECTION", "coordinate", METRICS[metric].axes, signed=True)
    for line, point in table.values():
        if metric in ("GEO", "GREAT_CIRCLE") and abs(point[0]) > 90:
            raise file.fail(line, f"the latitude {point[0]:g} is past 90")
    return "NODE_COORD_SECTION", table


def _service_time(file: Document, nodes: list[int], depots: int) -> Any:
    name = "SERVICE_TIME_SECTION"
    if name not in file.sections:
        return file.number("SERVICE_TIME") or 0
    table = file.table(name, "service time", 1)
    times = _aligned(file, name, table, nodes)[:, 0]
    has_times = {"TIME_WINDOW_SECTION", "TRAVEL_TIME_SECTION", "TRAVEL_SPEED", "RELEASE_TIME_SECTION"} & {
        *file.sections,
        *file.keys,
    }
    for row in () if has_times else np.flatnonzero(times[:depots]):
        cause = (
            "without windows or travel times, the depot's service time must be 0: subtract it from DISTANCE"
        )
        raise file.fail(table[nodes[row]][0], cause)
    return times


def _windows(file: Document, nodes: list[int], required: bool) -> Floats | None:
    name = "TIME_WINDOW_SECTION"
    if name not in file.sections and not required:
        return None
    rows = file.sections[name].rows if name in file.sections else []
    pairs = max(1, (len(rows[0].text.split()) - 1) // 2) if rows else 1  # a node may repeat its last
    table = file.table(name, "time window", 2 * pairs, unbounded=True)
    for node, (line, times) in table.items():
        for opens, closes in (own for own in times.reshape(-1, 2) if own[0] > own[1]):
            raise file.fail(line, f"node {node}'s window closes at {closes:g}, before it opens at {opens:g}")
    return _aligned(file, name, table, nodes).reshape(len(nodes), *[pairs] * (pairs > 1), 2)


def _pickups(file: Document, nodes: list[int], depots: int, loads: int, required: bool) -> Floats | None:
    name = "BACKHAUL_SECTION"
    if name not in file.sections and not required:
        return None
    table = file.table(name, "pickup", loads)
    pickups = _aligned(file, name, table, nodes)
    for row in np.flatnonzero(pickups[:depots].any(axis=1)):
        raise file.fail(table[nodes[row]][0], f"node {nodes[row]} is a depot, so its pickup must be 0")
    return pickups[:, 0] if loads == 1 else pickups


def _prizes(file: Document, nodes: list[int]) -> Floats | None:
    name = "PRIZE_SECTION"
    if name not in file.sections:
        return None
    prizes = _aligned(file, name, file.table(name, "prize", 1, unbounded=True), nodes)[:, 0]
    return np.select([prizes == 0, prizes == NO_PRIZE], [np.inf, 0.0], prizes)
