"""A plan that is being driven, by ids and names, since the list and the fleet may have changed since it was made."""

from typing import NamedTuple

from .instance import Instance
from .places import name_among, node_id
from .solution import Solution


class EarlierRoute(NamedTuple):
    vehicle: str  # its name, or empty
    depot: str  # the id of the one at which it starts, or empty
    stops: list[str]  # ids
    departures: list[float]  # from the depot and from each stop; nan where none is known
    are_rounded: bool = False  # whether those times are a route sheet's


def earlier_routes(plan: Solution, instance: Instance) -> list[EarlierRoute]:
    """A plan without times does not know its instance, and is taken to be for this one."""
    plan = plan if plan._names and plan.timetable is not None else plan._again(instance)
    assert plan._names and plan.timetable is not None
    ids, vehicles = plan._names

    def name(node: int) -> str:
        return ids[node] if ids else node_id(instance, node) if node < len(instance.demands) else str(node)

    return [
        EarlierRoute(
            name_among(vehicles, kind),
            name(visits[0].node),
            list(map(name, route)),
            [visit.departure for visit in visits[: len(route) + 1]],
        )
        for route, kind, visits in zip(plan.routes, plan.vehicle_types, plan.timetable, strict=True)
    ]
