"""Solutions in and out, by the file's extension."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, file_error, warn
from ..model.instance import Instance
from ..model.places import map_points, node_id
from ..model.plans import Routes
from ..model.solution import Quantities, Solution, legs, number
from .files import PathLike, quoted, read_text, require_writable, write_text
from .route_sheet import read_route_sheet, write_route_sheet
from .table import SUFFIXES

FORMAT, VERSION = "gpu-cvrp solution", 1
OUTPUTS = (".sol", ".txt", ".json", ".csv", ".xlsx", ".geojson")
_DECIMAL = r"[0-9]+(\.[0-9]*)?(e[+-]?[0-9]+)?"


class _Parsed(NamedTuple):
    routes: Routes
    quantities: Quantities | None = None
    cost: float | None = None


def read_solution(path: PathLike, instance: Instance) -> Solution:
    """Read a .sol, a .json of ours, a route sheet (.csv, .xlsx) or an LKH .tour, and cost and check it."""
    suffix, stated = Path(path).suffix.lower(), None
    if suffix in SUFFIXES:
        routes, quantities = read_route_sheet(path, instance)
    else:
        parse = {".json": _parse_json, ".geojson": _parse_json, ".tour": _parse_tour}.get(suffix, _parse_sol)
        routes, quantities, stated = parse(path, read_text(path)[0], instance)
    try:
        solution = replace(Solution.from_routes(instance, routes, quantities), stated_cost=stated)
    except InputError as error:
        raise file_error(path, None, str(error)) from None
    if quantities is not None and not instance.split_deliveries and not solution.feasible:
        warn(f"{path} gives quantities, but deliveries may be split only with --split-deliveries")
    if stated is not None and instance.rounding == "nearest" and not costs_agree(stated, solution.cost):
        unrounded = instance.replace(rounding="none")
        if costs_agree(stated, sum(legs(unrounded, route).sum() for route in solution.routes)):
            warn(f"{path}: the stated cost matches only unrounded distances; pass --rounding none")
    return solution


def costs_agree(stated: float, cost: float) -> bool:
    """To the last digit that a file gives, whether that was rounded or cut."""
    decimals = len(f"{stated:.12g}".partition(".")[2])
    return math.isclose(stated, cost, rel_tol=1e-9, abs_tol=10.0**-decimals if decimals else 0.5)


def write_solution(path: PathLike, instance: Instance, solution: Solution) -> None:
    """Write a .sol, a .json, a route sheet (.csv, .xlsx) or a .geojson. The write is atomic."""
    require_output(path, instance)
    suffix = Path(path).suffix.lower()
    if suffix in SUFFIXES:
        write_route_sheet(path, instance, solution)
    elif suffix == ".json":
        write_text(
            path, to_json({"format": FORMAT, "version": VERSION, **describe(instance, solution)}) + "\n"
        )
    elif suffix == ".geojson":
        write_text(path, to_json(_geojson(instance, solution)) + "\n")
    else:
        write_text(path, _sol_text(instance, solution))


def require_output(path: PathLike, instance: Instance) -> None:
    suffix = Path(path).suffix.lower()
    if suffix and suffix not in OUTPUTS:
        raise file_error(path, None, f"cannot be written: the extension must be one of {', '.join(OUTPUTS)}")
    if suffix == ".geojson" and instance.coords is None:
        raise file_error(path, None, f"cannot be written: {instance.name} has no coordinates")
    require_writable(path)


def describe(instance: Instance, solution: Solution) -> dict[str, Any]:
    """A solution's fields in JSON."""
    fields = {
        "instance": instance.name,
        "cost": solution.cost,
        "feasible": solution.feasible,
        "routes": solution.routes,
        **({} if solution.quantities is None else {"quantities": solution.quantities}),
        "ids": [[node_id(instance, customer) for customer in route] for route in solution.routes],
        "rounding": instance.rounding,
        "violations": solution.violations,
    }
    run = ("backend", "method", "seed", "population", "sizes", "generations", "seconds")
    return {**fields, **{name: getattr(solution, name) for name in run if hasattr(solution, name)}}


def to_json(value: Any) -> str:
    """Strict JSON: an infinite cost becomes null."""

    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [finite(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(value))


def has_own_ids(instance: Instance) -> bool:
    """Whether the ids say more than customer numbers or VRPLIB's usual node numbers."""
    nodes = range(instance.num_customers + 1)
    return not any(all(node_id(instance, node) == str(node + first) for node in nodes) for first in (0, 1))


def quantity_line(position: int, amounts: list[float]) -> str:
    return f"Quantities #{position}: {' '.join(map(str, amounts))}"


def _sol_text(instance: Instance, solution: Solution) -> str:
    lines = [f"Route #{at}: {' '.join(map(str, route))}" for at, route in enumerate(solution.routes, 1)]
    lines += [quantity_line(at, amounts) for at, amounts in enumerate(solution.quantities or [], 1)]
    lines.append(f"Cost {solution.cost if isinstance(solution.cost, int) else number(solution.cost)}")
    if has_own_ids(instance):
        ids = describe(instance, solution)["ids"]
        lines += [f"# ids {at}: {json.dumps(route)}" for at, route in enumerate(ids, 1)]
    return "\n".join(lines) + "\n"


def _geojson(instance: Instance, solution: Solution) -> dict[str, Any]:
    points = map_points(instance).tolist()

    def feature(kind: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        return {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": coordinates},
            "properties": properties,
        }

    features = [feature("Point", points[0], id=node_id(instance, 0), depot=True)]
    for at, route in enumerate(solution.routes, 1):
        line, ids = (
            [points[node] for node in (0, *route, 0)],
            [node_id(instance, customer) for customer in route],
        )
        amounts, distance = solution._amounts(instance, at - 1), float(legs(instance, route).sum())
        shares = {} if solution.quantities is None else {"quantities": solution.quantities[at - 1]}
        figures = {**shares, "load": amounts.sum(axis=0).tolist(), "distance": distance}
        features.append(feature("LineString", line, route=at, ids=ids, customers=route, **figures))
        for stop, customer in enumerate(route, 1):
            figures = {"demand": instance.demands[customer].tolist()}
            figures |= {"quantity": shares["quantities"][stop - 1]} if shares else {}
            features.append(
                feature("Point", points[customer], id=ids[stop - 1], route=at, stop=stop, **figures)
            )
    return {"type": "FeatureCollection", "format": FORMAT, "version": VERSION, "features": features}


def _integers(path: PathLike, line: int, text: str) -> list[int]:
    tokens = text.replace(",", " ").split()
    for token in tokens:
        if not re.fullmatch(r"-?[0-9]{1,18}", token):
            raise file_error(path, line, f"{quoted(token)} is not a customer number")
    return list(map(int, tokens))


def _amounts(path: PathLike, line: int, tokens: list[str]) -> list[float]:
    for token in tokens:
        if not re.fullmatch(_DECIMAL, token, re.IGNORECASE):
            raise file_error(path, line, f"{quoted(token)} is not a quantity")
    return list(map(float, tokens))


def _parse_sol(path: PathLike, text: str, instance: Instance) -> _Parsed:
    """Also as the DIMACS challenge writes it: `Route 1: 0 - 5 ( 40 ) - 0`, and then the cost on its own."""
    routes, stated, n = [], None, instance.num_customers
    amounts: list[tuple[int, list[float]]] = []  # with the line of each
    is_dimacs = False
    for line, raw in enumerate(text.split("\n"), 1):
        content = raw.strip()
        if route := re.fullmatch(r"route\s*#?\s*\d*\s*:(.*)", content, re.IGNORECASE):
            listed = route[1]
            if bracketed := re.findall(r"\(([^()]*)\)", listed):
                amounts.append((line, _amounts(path, line, [amount.strip() for amount in bracketed])))
                listed, is_dimacs = re.sub(r"\([^()]*\)|[-\u2013]", " ", listed), True
            stops = _integers(path, line, listed)
            stops = stops[stops[:1] == [0] : len(stops) - (stops[-1:] == [0])]
            for stop in (stop for stop in stops if not 1 <= stop <= n):
                raise file_error(path, line, f"there is no customer {stop}: {instance.name} has 1 to {n}")
            routes.append(stops)
        elif given := re.fullmatch(r"quantities\s*#?\s*\d*\s*:(.*)", content, re.IGNORECASE):
            amounts.append((line, _amounts(path, line, given[1].split())))
        elif is_dimacs and re.fullmatch(_DECIMAL, content, re.IGNORECASE):
            stated = float(content) if stated is None else stated  # a later number is the running time
        elif cost := re.fullmatch(r"cost\b\s*[:=]?\s*(.*)", content, re.IGNORECASE):
            if not re.fullmatch(f"{_DECIMAL}|inf", cost[1], re.IGNORECASE):
                raise file_error(path, line, f"the cost {quoted(cost[1])} is not a number")
            stated = float(cost[1])
        elif content and not re.match(r"#|(?!route\b)[a-z]", content, re.IGNORECASE):
            raise file_error(
                path, line, f"expected 'Route #k: customers' or 'Cost c', found {quoted(content)}"
            )
    if not routes and (n or stated is None):
        raise file_error(path, 1, "there is no line 'Route #k: customers'")
    for position, (stops, (line, quantities)) in enumerate(zip(routes, amounts, strict=False), 1):
        if len(stops) != len(quantities):
            raise file_error(
                path, line, f"route {position} has {len(stops)} stops but {len(quantities)} quantities"
            )
    if amounts and len(amounts) != len(routes):
        raise file_error(
            path, amounts[-1][0], f"there are {len(routes)} routes but quantities for {len(amounts)}"
        )
    return _Parsed(routes, [quantities for _, quantities in amounts] or None, stated)


def _parse_tour(path: PathLike, text: str, instance: Instance) -> _Parsed:
    """One tour of node ids, in which ids past the last node are copies of the depot."""
    head, *rest = re.split("TOUR_SECTION", text, maxsplit=1, flags=re.IGNORECASE)
    if not rest:
        raise file_error(path, head.rstrip().count("\n") + 1, "the file ends without TOUR_SECTION")
    nodes = {node_id(instance, node): node for node in range(instance.num_customers + 1)}
    tour = []
    for line, content in enumerate(rest[0].upper().partition("EOF")[0].split("\n"), head.count("\n") + 1):
        for name in _integers(path, line, content):
            if str(name) not in nodes and -1 != name <= len(nodes):
                raise file_error(path, line, f"{instance.name} has no node {name}")
            tour += [nodes.get(str(name), 0)] if name != -1 else []
    first = tour.index(0) if 0 in tour else 0
    routes: Routes = [[]]
    for node in tour[first:] + tour[:first]:
        if node:
            routes[-1].append(node)
        else:
            routes.append([])
    return _Parsed(routes)


def load_json(path: PathLike, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise file_error(
            path, getattr(error, "lineno", 1), f"is not JSON: {getattr(error, 'msg', error)}"
        ) from None


def _parse_json(path: PathLike, text: str, instance: Instance) -> _Parsed:
    return parse_object(path, load_json(path, text))


def parse_object(path: PathLike, data: Any) -> _Parsed:
    try:
        if data.get("version", VERSION) > VERSION:
            raise file_error(
                path, None, f"has format version {data['version']}, newer than {VERSION}: upgrade gpu-cvrp"
            )
        if "features" in data:
            lines = [
                feature["properties"] for feature in data["features"] if "customers" in feature["properties"]
            ]
            shares = [line["quantities"] for line in lines if "quantities" in line]
            data = {"routes": [line["customers"] for line in lines], "quantities": shares or None}
        quantities = None if data.get("quantities") is None else [list(row) for row in data["quantities"]]
        cost = None if data.get("cost") is None else float(data["cost"])
        return _Parsed([list(route) for route in data["routes"]], quantities, cost)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise file_error(path, 1, 'expected an object whose "routes" are lists of customer numbers') from None
