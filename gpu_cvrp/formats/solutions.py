"""Solutions in, by the file's content, and out, by its extension."""

import math
import re
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, file_error, warn
from ..model.departures import held_to
from ..model.earlier_plan import EarlierRoute
from ..model.instance import MAX_MATRIX_CUSTOMERS, ROUNDINGS, Instance
from ..model.solution import Solution, costs_of
from ..notices import tell
from .files import PathLike, read_text, require_writable, write_text
from .plans.earlier_plan_input import earlier_json, earlier_sheet
from .plans.plan_json import FORMAT, VERSION, describe, geojson, load_json, parse_object, to_json
from .plans.route_sheet import write_csv
from .plans.route_sheet_input import parse_route_sheet
from .plans.sol import Parsed, parse_sol, parse_tour, sol_text
from .plans.workbook_output import write_workbook
from .recognise import EXCEL, TABLES, binary_format
from .roads.shapes import roads_along
from .vroom.solution import (
    SUFFIX,
    is_vroom_solution,
    parse_vroom_solution,
    require_vroom_problem,
    vroom_solution,
)

OUTPUTS = (".sol", ".txt", ".json", ".csv", ".xlsx", ".geojson", ".html")
SCALES = (10, 100, 1000, 0.01)  # by which the sets with time and fleets state their costs
SCALED_TOLERANCE = 2e-5  # they were solved on edges that were rounded after scaling


def _recognised(path: PathLike) -> tuple[str, str]:
    """Whether the file is a "sheet", "json", "tour" or "sol"; and its text, unless it is a workbook."""
    suffix = Path(path).suffix.lower()
    if binary_format(path):
        return "sheet", ""
    text = read_text(path)[0]
    if re.match(r"\s*<!doctype html", text, re.IGNORECASE):
        raise file_error(
            path, None, "is a web page, which is not read back: give the plan as .sol, .json, .csv or .xlsx"
        )
    if re.match(r'\s*\{\s*"', text) or suffix in (".json", ".geojson"):
        return "json", text
    if re.search(r"^\s*TOUR_SECTION", text, re.IGNORECASE | re.MULTILINE) or suffix == ".tour":
        return "tour", text
    is_table = suffix in TABLES or re.match(r"\s*[^\W\d][^\n:]*[,;\t]", text)
    if is_table and not re.search(
        r"^\s*route\s*#?\s*\d*\s*:[-\d\s().]*$", text, re.IGNORECASE | re.MULTILINE
    ):
        return "sheet", text
    return "sol", text


def _parse(path: PathLike, instance: Instance, is_timed: bool) -> Parsed:
    kind, text = _recognised(path)
    if kind == "sheet":
        return parse_route_sheet(path, text, instance, is_timed)
    if kind == "json":
        data = load_json(path, text)
        return (
            parse_vroom_solution(path, text, instance)
            if is_vroom_solution(data)
            else parse_object(path, data)
        )
    return (parse_tour if kind == "tour" else parse_sol)(path, text, instance)


def read_earlier_plan(path: PathLike, instance: Instance) -> list[EarlierRoute]:
    """A plan that is being driven."""
    kind, text = _recognised(path)
    if kind not in ("sheet", "json"):
        raise file_error(path, None, "has no times: to plan again, give the route sheet or the .json")
    return earlier_sheet(path, text, instance) if kind == "sheet" else earlier_json(path, text)


def read_solution(path: PathLike, instance: Instance) -> Solution:
    """Read a .sol, a .json of ours or of VROOM's, a route sheet (.csv, .xlsx) or an LKH .tour, and cost and check it.

    Where a rich instance's file states its cost times a power of ten, `stated_cost` is without that factor.
    """
    return _read(path, instance, is_timed=False)


def read_timed_solution(path: PathLike, instance: Instance) -> Solution:
    """The same, but the vehicles of a route sheet keep its departure times."""
    return _read(path, instance, is_timed=True)


def _read(path: PathLike, instance: Instance, is_timed: bool) -> Solution:
    routes, quantities, stated, kinds, departures = _parse(path, instance, is_timed)
    try:
        solution = Solution.from_routes(instance, routes, quantities, kinds)
    except InputError as error:
        raise file_error(path, None, str(error)) from None
    if departures is not None:
        solution = held_to(instance, solution, departures)
    if quantities is not None and not instance.split_deliveries and not solution.feasible:
        warn(f"{path} gives quantities, but deliveries may be split only with --split-deliveries")
    if stated is not None and not _agrees(instance, solution, stated):
        if (scale := _scale(instance, stated, solution.cost)) is None:
            _suggest_rounding(path, instance, solution, stated)
        else:
            tell(path, f"it states its cost times {scale:g}")
            stated /= scale
    return replace(solution, stated_cost=stated)


def _scale(instance: Instance, stated: float, cost: float) -> float | None:
    if costs_agree(stated, cost):
        return 1
    return next(
        (
            scale
            for scale in SCALES
            if instance._rules.stated and math.isclose(stated, cost * scale, rel_tol=SCALED_TOLERANCE)
        ),
        None,
    )


def _suggest_rounding(path: PathLike, instance: Instance, solution: Solution, stated: float) -> None:
    can_cut = instance._rules.stated and len(instance.demands) <= MAX_MATRIX_CUSTOMERS
    for rounding in ROUNDINGS if can_cut else ("none",) if instance.rounding == "nearest" else ():
        other = instance.replace(rounding=rounding)
        if rounding != instance.rounding and _scale(
            other,
            stated,
            costs_of(other, solution.routes, solution.vehicle_types, solution.timetable)["cost"],
        ):
            how = {
                "none": "unrounded distances",
                "nearest": "whole distances",
                "dimacs": "distances cut to one decimal",
            }
            return warn(f"{path}: the stated cost matches only {how[rounding]}; pass --rounding {rounding}")


def costs_agree(stated: float, cost: float) -> bool:
    """To the last digit that a file gives, whether that was rounded or cut."""
    decimals = len(f"{stated:.12g}".partition(".")[2])
    return math.isclose(stated, cost, rel_tol=1e-9, abs_tol=10.0**-decimals if decimals else 0.5)


def _agrees(instance: Instance, solution: Solution, stated: float) -> bool:
    """VROOM rounds the parts of each route's cost to whole numbers."""
    is_vrooms = instance.priorities is not None and stated % 1 == 0
    return costs_agree(stated, solution.cost) or (
        is_vrooms and abs(stated - solution.cost) < 2 * len(solution.routes)
    )


def states_its_cost(instance: Instance, solution: Solution) -> bool:
    stated, tolerance = solution.stated_cost, SCALED_TOLERANCE * bool(instance._rules.stated)
    return (
        stated is None
        or _agrees(instance, solution, stated)
        or math.isclose(stated, solution.cost, rel_tol=tolerance)
    )


def write_solution(
    path: PathLike,
    instance: Instance,
    solution: Solution,
    *,
    osrm: str | None = None,
    tiles: str | None = None,
) -> None:
    """Write a .sol, a .json, a .vroom.json, a route sheet (.csv, .xlsx), a .geojson or a map (.html), atomically.

    With the address of an `osrm` server, the last two follow the roads. `tiles` is that of the map's streets.
    """
    require_output(path, instance)
    suffix = Path(path).suffix.lower()
    if suffix in TABLES:
        (write_workbook if suffix in EXCEL else write_csv)(path, instance, solution)
    elif str(path).lower().endswith(SUFFIX):
        write_text(path, to_json(vroom_solution(instance, solution)) + "\n")
    elif suffix == ".json":
        write_text(
            path, to_json({"format": FORMAT, "version": VERSION, **describe(instance, solution)}) + "\n"
        )
    elif suffix == ".geojson":
        write_text(path, to_json(geojson(instance, solution, roads_along(instance, solution, osrm))) + "\n")
    elif suffix == ".html":
        from .pictures.page import page

        write_text(path, page(instance, solution, roads_along(instance, solution, osrm), tiles))
    else:
        write_text(path, sol_text(instance, solution))


def require_output(path: PathLike, instance: Instance) -> None:
    suffix = Path(path).suffix.lower()
    if suffix and suffix not in OUTPUTS:
        raise file_error(path, None, f"cannot be written: the extension must be one of {', '.join(OUTPUTS)}")
    if suffix == ".geojson" and instance.coords is None:
        raise file_error(path, None, f"cannot be written: {instance.name} has no coordinates")
    if str(path).lower().endswith(SUFFIX):
        require_vroom_problem(path, instance)
    require_writable(path)
