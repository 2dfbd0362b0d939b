"""Plans as text: VRPLIB's .sol, and LKH's .tour."""

import json
import re
from bisect import bisect_left
from itertools import accumulate
from typing import NamedTuple

from ...errors import counted, file_error
from ...model.instance import Instance
from ...model.places import node_id
from ...model.plans import Routes
from ...model.solution import Quantities, Solution
from ...model.values import number
from ..files import PathLike, quoted

_DECIMAL = r"[0-9]+(\.[0-9]*)?(e[+-]?[0-9]+)?"
MOST_LISTED = 100_000  # vehicles that each get a line


class Parsed(NamedTuple):
    routes: Routes
    quantities: Quantities | None = None
    cost: float | None = None
    kinds: list[int] | None = None
    departures: list[list[float]] | None = None  # for each route: from its depot and from each stop, or nan


def has_own_ids(instance: Instance) -> bool:
    """Whether the ids say more than customer numbers or VRPLIB's usual node numbers."""
    nodes = range(len(instance.demands))
    return not any(all(node_id(instance, node) == str(node + first) for node in nodes) for first in (0, 1))


def quantity_line(position: int, amounts: list[float]) -> str:
    return f"Quantities #{position}: {' '.join(map(str, amounts))}"


def _last_vehicles(instance: Instance) -> list[int] | None:
    """The number of each type's last vehicle, where `Route #k` is vehicle k."""
    if len(instance._rules.types) == 1 or instance.vehicles is None or instance.vehicles > MOST_LISTED:
        return None
    return list(accumulate(one.count or 0 for one in instance._rules.types))


def sol_text(instance: Instance, solution: Solution) -> str:
    routes, kinds, types = (
        solution.routes,
        list(map(solution._type, range(len(solution.routes)))),
        instance._rules.types,
    )
    is_listed = _last_vehicles(instance) and all(
        kinds.count(kind) <= (types[kind].count or 0) for kind in {*kinds}
    )
    if is_listed:
        own = [
            [route for route, its in zip(routes, kinds, strict=True) if its == kind]
            for kind in range(len(types))
        ]
        routes = [
            route
            for some, one in zip(own, types, strict=True)
            for route in some + [[]] * ((one.count or 0) - len(some))
        ]
    lines = [f"Route #{at}: {' '.join(map(str, route))}".rstrip() for at, route in enumerate(routes, 1)]
    lines += [quantity_line(at, amounts) for at, amounts in enumerate(solution.quantities or [], 1)]
    if len(types) > 1 and not is_listed:
        lines.append(f"Types: {' '.join(map(str, kinds))}")
    lines.append(f"Cost {solution.cost if isinstance(solution.cost, int) else number(solution.cost)}")
    if has_own_ids(instance):
        ids = ([node_id(instance, customer) for customer in route] for route in routes)
        lines += [f"# ids {at}: {json.dumps(route)}" for at, route in enumerate(ids, 1) if route]
    return "\n".join(lines) + "\n"


def _integers(path: PathLike, line: int, text: str, what: str = "customer number") -> list[int]:
    tokens = text.replace(",", " ").split()
    for token in tokens:
        if not re.fullmatch(r"-?[0-9]{1,18}", token):
            raise file_error(path, line, f"{quoted(token)} is not a {what}")
    return list(map(int, tokens))


def _amounts(path: PathLike, line: int, tokens: list[str]) -> list[float]:
    for token in tokens:
        if not re.fullmatch(_DECIMAL, token, re.IGNORECASE):
            raise file_error(path, line, f"{quoted(token)} is not a quantity")
    return list(map(float, tokens))


def _stops(path: PathLike, line: int, text: str, instance: Instance) -> list[int]:
    stops, customers = _integers(path, line, text), instance._customers
    if instance.depots == 1:
        stops = stops[stops[:1] == [0] : len(stops) - (stops[-1:] == [0])]
    for stop in (
        stop
        for stop in stops
        if stop not in range(0 if instance._rules.has_reloads else customers.start, customers.stop)
    ):
        raise file_error(
            path,
            line,
            f"there is no customer {stop}: {instance.name} has {customers.start} to {customers.stop - 1}",
        )
    return stops


def parse_sol(path: PathLike, text: str, instance: Instance) -> Parsed:
    """Also as the DIMACS challenge writes it: `Route 1: 0 - 5 ( 40 ) - 0`, and then the cost on its own."""
    routes, stated, kinds, is_dimacs = Routes(), None, None, False
    amounts: list[tuple[int, list[float]]] = []  # with the line of each
    vehicles: list[tuple[int, int]] = []
    for line, raw in enumerate(text.split("\n"), 1):
        content = raw.strip()
        if route := re.fullmatch(r"route\s*#?\s*([0-9]{0,18})\s*:(.*)", content, re.IGNORECASE):
            listed = route[2]
            if bracketed := re.findall(r"\(([^()]*)\)", listed):
                amounts.append((line, _amounts(path, line, [amount.strip() for amount in bracketed])))
                listed, is_dimacs = re.sub(r"\([^()]*\)|[-\u2013]", " ", listed), True
            routes.append(_stops(path, line, listed, instance))
            vehicles.append((line, int(route[1] or len(routes))))
        elif given := re.fullmatch(r"quantities\s*#?\s*\d*\s*:(.*)", content, re.IGNORECASE):
            amounts.append((line, _amounts(path, line, given[1].split())))
        elif given := re.fullmatch(r"types\s*:(.*)", content, re.IGNORECASE):
            kinds = _integers(path, line, given[1], "type of vehicle")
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
    if not routes and (
        (instance.num_customers and instance.prizes is None and instance.priorities is None) or stated is None
    ):
        raise file_error(path, 1, "there is no line 'Route #k: customers'")
    if kinds is None and (last := _last_vehicles(instance)):
        for line, vehicle in (entry for entry in vehicles if not 1 <= entry[1] <= last[-1]):
            raise file_error(
                path, line, f"route #{vehicle} stands for a vehicle, and {instance.name} has 1 to {last[-1]}"
            )
        kinds = [bisect_left(last, vehicle) for _, vehicle in vehicles]
    _require_quantities(path, routes, amounts)
    return Parsed(routes, [quantities for _, quantities in amounts] or None, stated, kinds)


def _require_quantities(path: PathLike, routes: Routes, amounts: list[tuple[int, list[float]]]) -> None:
    for position, (stops, (line, quantities)) in enumerate(zip(routes, amounts, strict=False), 1):
        if len(stops) != len(quantities):
            raise file_error(
                path,
                line,
                f"route {position} has {counted(len(stops), 'stop')} but quantities for {len(quantities)}",
            )
    if amounts and len(amounts) != len(routes):
        raise file_error(
            path,
            amounts[-1][0],
            f"the plan has {counted(len(routes), 'route')} but quantities for {len(amounts)}",
        )


def parse_tour(path: PathLike, text: str, instance: Instance) -> Parsed:
    """One tour of node ids, in which ids past the last node are copies of the depot."""
    head, *rest = re.split("TOUR_SECTION", text, maxsplit=1, flags=re.IGNORECASE)
    if not rest:
        raise file_error(path, head.rstrip().count("\n") + 1, "the file ends without TOUR_SECTION")
    nodes = {node_id(instance, node): node for node in range(len(instance.demands))}
    tour = []
    for line, content in enumerate(rest[0].upper().partition("EOF")[0].split("\n"), head.count("\n") + 1):
        for name in _integers(path, line, content):
            if str(name) not in nodes and -1 != name <= len(nodes):
                raise file_error(path, line, f"{instance.name} has no node {name}")
            tour += [nodes.get(str(name), 0)] if name != -1 else []
    first = tour.index(0) if 0 in tour else 0
    routes: Routes = [[]]
    for node in tour[first:] + tour[:first]:
        if node >= instance.depots:
            routes[-1].append(node)
        else:
            routes.append([])
    return Parsed(routes)
