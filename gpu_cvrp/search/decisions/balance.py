"""Shares the work more evenly among a plan's vehicles, by lowering a limit on the largest route."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import fmean

from ...errors import InfeasibleError
from ...model.fleet import with_limits
from ...model.instance import Instance
from ...model.timetable import legs, working_hours
from .objective import serving_the_same
from .stages import Plan, Stages

LIMITS = {"stops": "max_stops", "time": "max_duration", "distance": "max_length"}  # of a VehicleType
TRIALS = 4  # of lower limits, before a last search at the lowest one that was kept
CLOSE_ENOUGH = 0.01  # of the largest route, where the work is not counted in stops


def workloads(plan: Plan, work: str) -> list[float]:
    """Of each route. Without times, service counts toward its distance, as it does toward a limit on that."""
    instance, result = plan.instance, plan.result
    if work == "stops":
        return [sum(stop >= instance.depots for stop in route) for route in result.routes]
    if work == "time":
        return [end - start for start, end in map(working_hours, result.timetable or [])]
    service = instance.service_time * (not instance._rules.has_clock)
    return [
        float(legs(instance, route, kind).sum() + service[route].sum())
        for route, kind in zip(result.routes, result.vehicle_types, strict=True)
    ]


def balanced(stages: Stages, plan: Plan, work: str) -> Iterator[Plan]:
    """Ever better plans, from a feasible one. They have no more vehicles, and serve all whom it serves."""
    is_whole, lowest = work == "stops", 0.0
    for trials_left in range(TRIALS, 0, -1):
        loads = workloads(plan, work)
        largest, lowest = max(loads), max(lowest, math.ceil(fmean(loads)) if is_whole else fmean(loads))
        if largest - lowest <= (0 if is_whole else CLOSE_ENOUGH * largest):
            break
        limit = lowest + (largest - lowest) / 3
        limit = math.floor(limit) if is_whole else _tidy(limit)
        if found := _within(stages, plan, work, limit, 1 / (trials_left + 1)):
            yield (plan := found)
        else:
            lowest = limit + is_whole
    largest = max(workloads(plan, work))
    if found := _within(stages, plan, work, largest if is_whole else _tidy(1.001 * largest), 1):
        yield found


def _tidy(limit: float) -> float:
    """A limit with many decimals would make the instance's integers finer than they need be."""
    return float(f"{limit:.4g}")


def _within(stages: Stages, plan: Plan, work: str, limit: float, share: float) -> Plan | None:
    with suppress(InfeasibleError):
        result = stages.run(
            stages.aimed(_limited(plan, LIMITS[work], limit), plan), share, plan.result, gives_up=True
        )
        if result.feasible and (found := plan.with_routes_of(result)).result.feasible:
            return found
    return None


def _limited(plan: Plan, name: str, limit: float) -> Instance:
    instance, result = serving_the_same(plan.instance, plan.result), plan.result
    used = [
        replace(one, count=result.vehicle_types.count(kind)) for kind, one in enumerate(instance._rules.types)
    ]
    return instance.replace(fleet=with_limits(used, **{name: limit}))
