"""Customer lists in CSV and Excel files, with their depots, roads and fleet."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...model.instance import check_size
from ..cells import items
from ..files import PathLike
from ..roads.osrm import Server
from ..table import Table, is_no_note, pick, read_tables, titled
from .columns import Mapped, likeness
from .companions import TITLES, Companions
from .contents import could_be_a_rule, says
from .depots import Depot, find_depots
from .fleet_list import FleetList
from .joining import joined, key_columns
from .list_columns import ListColumns
from .list_roads import Sources, roads_of
from .mapping import IGNORE
from .nodes import Nodes, window_columns
from .plausibility import doubt_lengths, doubt_loads, doubt_windows
from .reading import Reading
from .units import per_minute, unit_name
from .unused import report

TRIAL_SPEED = 40  # with which `check` reads the times of a list that has no travel times


class ListOptions(NamedTuple):
    columns: Mapped | None = None
    depot: Depot | None = None
    matrix: PathLike | None = None
    times: PathLike | None = None
    fleet: PathLike | None = None
    decimal: str | None = None
    sheet: str | None = None
    places: PathLike | None = None
    mapping: PathLike | None = None
    detour: float | None = None


def parse_customers(
    path: PathLike,
    text: str,
    encoding: str | None,
    options: ListOptions,
    rules: dict[str, Any],
    server: Server | None,
    reading: Reading,
) -> dict[str, Any]:
    """The arguments of an Instance. `rules` are those that the user gives. Customers keep the order of their rows."""
    decimal = options.decimal or reading.setting("decimal")
    sheets = read_tables(path, encoding, decimal, text)
    files = Companions(path, sheets, encoding, decimal)
    layout = ListColumns(_list_table(path, files, options, reading), options.columns, reading)
    layout.settle_rows()
    reading.is_on_globe = layout.geographic
    matrix = options.matrix or (None if layout.axes else files.sheet_for("matrix") or options.times)
    fleet = options.fleet or (None if "capacity" in rules else files.sheet_for("fleet"))
    has_durations = options.times is not None or (server is not None and "speed" not in rules)
    has_times = "speed" in rules or has_durations
    has_table = has_durations or server is not None or options.detour is not None
    _require_columns(
        layout, matrix is not None, has_table, fleet is not None or has_times or reading.is_trial, rules
    )
    vehicles, capacity = None, rules.get("capacity")
    if fleet is not None:
        table = files.open(
            fleet, "fleet", lambda own: max(likeness(row, "fleet") for row in own.rows[:9]) > 2
        )
        vehicles = FleetList(table, layout, capacity, has_times, not has_durations)
        has_times = vehicles.has_times
    elif capacity is None and reading.is_trial and layout.loads:
        capacity = layout.take_loads([math.inf] * len(layout.loads))
        reading.lacking.append("--capacity or --fleet")
    else:
        capacity = layout.take_loads(capacity) if layout.loads else 1
    if reading.is_trial and not has_times and any(map(layout.candidates, ("window", "opens", "closes"))):
        has_times, rules = True, {**rules, "speed": TRIAL_SPEED}
        reading.lacking.append("--speed, --osrm or --times, for its time windows")
    elif (
        reading.is_trial
        and not has_times
        and vehicles
        and any(role.timed and vehicles.candidates(name) for name, role in vehicles.roles.items())
    ):
        reading.lacking.append("--speed, --osrm or --times, for the times of its fleet")
    windows = window_columns(layout) if has_times else None
    nodes = Nodes(layout, find_depots(layout, options.depot, files, matrix is not None, has_times))
    arguments = {
        "name": Path(path).stem,
        **nodes.loads(),
        **nodes.stops(windows, "max_length" in rules or fleet is not None),
        "capacity": None if vehicles else capacity,
    }
    roads, unit = roads_of(
        nodes, Sources(matrix, options.times, server, options.detour, "speed" in rules), files
    )
    arguments |= roads | ({"speed": per_minute(rules["speed"], unit)} if "speed" in rules else {})
    if vehicles:
        are_times = options.matrix is None and matrix is not None and matrix == options.times and unit is None
        if vehicles.has_times and not has_durations:
            arguments["speed"] = vehicles.usual_speed(arguments.get("speed"), unit)
        arguments["fleet"] = vehicles.types(nodes.depot_names(), nodes.ids, nodes.customers, unit, are_times)
    arguments |= {"ids": nodes.ids, "depots": nodes.depots, "details": nodes.details()}
    arguments |= {"clock_times": has_times, "distance_unit": unit_name(unit)}
    _report(nodes, vehicles, files, has_times)
    nodes.doubt(arguments)
    doubt_loads(layout, vehicles, arguments, bool(rules.get("split_deliveries")))
    doubt_windows(layout, arguments)
    if vehicles:
        doubt_lengths(vehicles, arguments, unit)
    return arguments


def _report(nodes: Nodes, vehicles: FleetList | None, files: Companions, has_times: bool) -> None:
    layout, rows = nodes.layout, list(nodes.customers.values())

    def has_other_types(column: int) -> bool:
        """Beside depots, pickups and deliveries, a column of types may tell stops apart in a way that is a rule."""
        others = [
            cell for row in rows if not (says(cell := row.cell(column), "pickup") or says(cell, "delivery"))
        ]
        return could_be_a_rule([cell for cell in others if cell != ""] + [""] * (len(others) < len(rows)))

    def is_about_the_list(table: Table) -> bool:
        other = _probed(table, None)
        return (
            other is not None
            and other.names != layout.names[: other.width]
            and bool(key_columns(layout, other))
        )

    types = [
        at
        for at, role in layout.used.items()
        if role == "type" and not layout.is_pinned and has_other_types(at)
    ]
    report(layout, rows, has_times, types)
    if vehicles:
        report(vehicles, vehicles.rows, vehicles.has_times)
    if not layout.is_pinned:
        files.warn_of_spare_sheets(is_about_the_list)
        layout.reading.calendar.warn_of_mixed_times()


def _probed(table: Table, columns: Mapped | None, may_lack: bool = True) -> ListColumns | None:
    with suppress(InputError):
        return ListColumns(table, columns, may_lack=may_lack)
    return None


def _list_table(path: PathLike, files: Companions, options: ListOptions, reading: Reading) -> Table:
    """The sheet of the orders, joined to that of their places if they are apart."""
    pins = reading.mapping.sections.get("list", {}) if reading.mapping else {}
    pinned = {pin.role: [own for own in pins if pins[own].role == pin.role] for pin in pins.values()}
    named = {**{role: own for role, own in pinned.items() if role != IGNORE}, **(options.columns or {})}

    def has(what: str, may_lack: bool = True) -> Any:
        return lambda table: (
            (own := _probed(table, named, may_lack)) and (what == "any" or getattr(own, what))
        )

    def is_no_companion(table: Table) -> bool:
        return not any(titled(pattern)(table) for pattern in TITLES.values())

    wishes = (
        is_no_note,
        is_no_companion,
        has("any", False),
        lambda own: has("loads")(own) or has("axes")(own),
        has("loads"),
    )
    table = files.use(pick(path, files.spare, options.sheet, "name the list's with --sheet", *wishes))
    if options.places is not None:
        source = files.open(options.places, "places", has("axes"))
        orders, places = (ListColumns(own, named, may_lack=True) for own in (table, source))
    else:
        spare = [
            own
            for own in files.spare
            if is_no_companion(own) and not (options.matrix or files.sheet_for("matrix"))
        ]
        if not spare or (own := _probed(table, named)) is None or own.axes:
            return table
        probes = (_probed(other, named) for other in spare)
        if len(found := [other for other in probes if other and other.axes and key_columns(own, other)]) != 1:
            return table
        orders, places = own, found[0]
        files.use(places.table)
    depot = reading.setting("depot") if options.depot is None else options.depot
    return joined(orders, places, [str(depot), *items(str(depot))])


def _require_columns(
    layout: ListColumns, has_matrix: bool, has_table: bool, has_rules: bool, rules: dict[str, Any]
) -> None:
    if not layout.axes and not has_matrix:
        raise layout.fail(
            "no x and y, or latitude and longitude, were found: name them as --column x=HEADER, "
            "or pass --places or --matrix"
        )
    if not layout.loads and (
        "capacity" in rules or not (has_rules or rules.keys() & {"max_stops", "max_length", "vehicles"})
    ):
        advice = (
            "name it as --column demand=HEADER, or limit the routes by --max-stops in place of a capacity"
        )
        raise layout.fail(f"no demand column was found: {advice}")
    if not layout.rows:
        raise layout.fail("there is no row below the header")
    try:
        check_size(len(layout.rows) - 1, needs_matrix=has_matrix or has_table)
    except InputError as error:
        raise layout.table.fail(layout.rows[-1].line, str(error)) from None
