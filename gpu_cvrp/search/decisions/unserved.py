"""Plans as many of the required customers as it can, and says why the others are left out."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ...errors import InfeasibleError
from ...evaluator.rich_solvable import out_of_reach
from ...evaluator.solvable import require_solvable
from ...model.instance import Instance
from ...model.packing.scales import finite, prizes_of
from ...model.rule_set import column_of, hours_of, latest_end, longest_distance
from ...model.solution import Solution
from ...stopwatch import Stopwatch
from .stages import Plan, Stages

NO_ROOM = "the search found no vehicle with the room and the time for it"
TRIPS = 10  # leaving a required customer out costs as much as so many of the dearest routes to one customer


def serve_most(stages: Stages, instance: Instance, share: float, initial: Solution | None) -> Plan:
    """It first tries to serve all who are within reach, since that search is the better one at filling a fleet."""
    required = np.flatnonzero(prizes_of(instance) == math.inf).tolist()
    stopwatch = Stopwatch()
    reasons = _out_of_reach(instance, required)
    stages.seconds += stopwatch.elapsed()
    rest, result = with_prize(instance, reasons, 0), None
    with suppress(InfeasibleError):  # the fleet is too small
        result = stages.run(rest, share, initial, gives_up=True)
    if result is None or not (result.feasible or stages.is_interrupted):
        optional = with_prize(rest, {*required} - {*reasons}, _prize_above_all_costs(instance))
        if instance.fewest_routes:  # else no stop would be worth a route
            optional = optional.replace(fewest_routes=False)
        result = stages.run(optional, share, result or initial)
    served = {stop for route in result.routes for stop in route}
    reasons = {node: reasons.get(node, NO_ROOM) for node in required if node not in served}
    return Plan(with_prize(instance, reasons, 0), result, reasons).with_routes_of(result)


def _out_of_reach(instance: Instance, required: list[int]) -> dict[int, str]:
    try:
        require_solvable(instance)
    except InfeasibleError:
        found = out_of_reach(with_prize(instance, required, 0))
        return {node: found[node] for node in required if node in found}
    return {}


def with_prize(instance: Instance, customers: Iterable[int], prize: float) -> Instance:
    chosen, prizes = list(customers), prizes_of(instance).copy()
    prizes[chosen] = prize
    return instance.replace(prizes=prizes) if chosen else instance


def _prize_above_all_costs(instance: Instance) -> int:
    """It is also above all the prizes of optional customers together, so those give way first."""
    fixed, rate = (column_of(instance._rules.types, name).max() for name in ("fixed_cost", "distance_cost"))
    trip, types = fixed + 2 * rate * longest_distance(instance), instance._rules.types
    if by_time := max(one.time_cost + one.driving_cost for one in types):
        hours = hours_of(instance, types)
        trip += by_time * (min(hours[:, 2].max(), latest_end(instance, types)) - hours[:, 0].min())
    return 1 + math.ceil(TRIPS * trip + finite(prizes_of(instance)).sum())
