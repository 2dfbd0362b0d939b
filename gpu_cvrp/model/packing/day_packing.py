"""Adds the day table to a packed rich instance."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..decimals import magnitude, power
from ..fleet import VehicleType
from ..instance import Instance
from ..metrics import to_integers
from ..records import day_table as w
from ..records import rule_table as t
from ..records.packed import Ints, Packed
from ..records.problem import STRAIN_BITS
from ..records.unpacked import HUGE_FLEET
from ..rule_set import (
    column_of,
    hours_of,
    latest_end,
    loading_of,
    longest_distance,
    longest_travel,
    paces_of,
    windows_of,
)
from ..rules.meaning import Scales
from ..windows import Window, windows_at
from .geometry import finest_digits
from .scales import finite, prizes_of

COST_DIGITS = 10  # that the dearest plan keeps if time is paid for, since each route's cost is then rounded
FEWEST_COST_DIGITS = 6
TIE_DIGITS = 4  # that keep the toll which settles ties out of sight, if there is room for them


class Money(NamedTuple):
    """How plans are ranked. A toll is a sum of money that is no part of a plan's cost, and outweighs any."""

    scale: float
    toll: int  # all tolls are multiples of it, but for the 1 by which a further route loses a tie; or 0
    route_toll: int
    stop_tolls: Ints
    refusal: str | None


def ranks_in_words(keys: list[Ints]) -> Ints:
    """For each node, its rank by each of up to four keys, in 16 bits. Equal keys have equal ranks."""
    ranks = (np.unique(own, return_inverse=True)[1].astype(np.int64) for own in keys)
    return np.sum([own << 16 * at for at, own in enumerate(ranks)], axis=0)


def _dearest_plan(instance: Instance) -> float:
    """A bound on the cost of any feasible plan."""
    types, n = instance._rules.types, instance.num_customers
    counts = np.minimum(column_of(types, "count"), n)
    routes = min(n, counts.sum())
    legs = 2 * n if any(one.reloads for one in types) else n + routes
    longest, slowest = longest_distance(instance), longest_travel(instance)
    leg = max(one.distance_cost * longest + one.driving_cost * slowest / one.speed_factor for one in types)
    hours = hours_of(instance, types)
    day = np.minimum(
        np.minimum(hours[:, 2], latest_end(instance, types)) - hours[:, 0], column_of(types, "max_duration")
    )
    each = column_of(types, "fixed_cost") + column_of(types, "time_cost") * (
        day.clip(0) + loading_of(instance, types)
    )
    prizes = 0.0 if instance.prizes is None else finite(instance.prizes).sum()
    return float(1.01 * (legs * leg + min(routes * each.max(), counts @ each) + prizes) + 1e-9)


def _money(instance: Instance, packed: Packed) -> Money:
    types, n, nodes = instance._rules.types, instance.num_customers, len(instance.demands)
    routes, bound = min(n, instance.vehicles or n), _dearest_plan(instance)
    ranks = [0] * nodes  # what each stop that is left out counts for, in tolls; a route counts for one
    if instance.priorities is not None:
        per_stop = routes + 1 if instance.fewest_routes else 1
        ranks[instance.depots :] = [
            (int(own) * (n + 1) + 1) * per_stop for own in instance.priorities[instance.depots :]
        ]
    has_tolls = instance.fewest_routes or instance.priorities is not None
    digits = int(magnitude(packed.cost_scale))
    if any(one.time_cost or one.driving_cost for one in types):
        digits = max(digits, COST_DIGITS - int(magnitude(bound)))
    # With `enough` digits, the tolls that settle ties come to less than one unit for all routes together.
    settles_ties = instance.priorities is not None and not instance.fewest_routes
    enough = digits + (int(magnitude(routes + 1.0)) + 2) * settles_ties
    wanted = enough + TIE_DIGITS * settles_ties
    most = min(
        finest_digits(bound * (sum(ranks) + routes * instance.fewest_routes + 1), t.MOST_COST / 4),
        finest_digits(bound, t.MOST_MONEY),
    )
    scale, refusal = float(power(min(wanted, int(most)))), None
    if most < digits and bound * scale < 10**FEWEST_COST_DIGITS:
        refusal = (
            f"{instance.name}: its priorities span more digits than the search can keep; use smaller ones"
        )
    toll = (math.ceil(bound * scale) + 4 * n + 1) * has_tolls
    route_toll = toll if instance.fewest_routes else int(settles_ties and most >= enough)
    return Money(
        scale, toll, route_toll, np.array([min(own * toll, t.MOST_COST // 2) for own in ranks]), refusal
    )


def _add_closures(windows: list[Window], closures: list[Window]) -> tuple[int, int]:
    """Appends those between some windows, and returns where they begin and end."""
    closures += [(first[1], second[0]) for first, second in pairwise(windows)]
    return len(closures) - len(windows) + 1, len(closures)


def _stops(
    instance: Instance, scales: Scales, time_scale: float, money: Money, closures: list[Window]
) -> Ints:
    nodes, is_customer = len(instance.demands), np.arange(len(instance.demands)) >= instance.depots

    def times(values: Any) -> Ints:
        return to_integers(np.zeros(nodes) if values is None else values, time_scale, t.HORIZON)

    stops = np.zeros((nodes + 1, w.STOP_LOADS + w.LOAD_WORDS * scales.loads.shape[2]), np.int64)
    own, stops[:, w.CLOSES] = stops[:nodes], t.HORIZON
    own[is_customer, w.OPENS : w.CLOSES + 1] = times(windows_of(instance)[is_customer])
    own[:, w.SERVICE], own[:, w.SETUP] = (
        times(instance.service_time) * is_customer,
        times(instance.setup_time),
    )
    own[:, w.PLACE] = np.arange(nodes) if instance.places is None else instance.places
    own[:, w.RELEASED] = times(instance.release_times)
    for node in instance._customers if "several windows" in instance._rules.stated else ():
        own[node, [w.FIRST_CLOSURE, w.LAST_CLOSURE]] = _add_closures(windows_at(instance, node), closures)
    own[:, w.STOP_LOADS :] = np.moveaxis(scales.loads, 0, 2).reshape(nodes, -1)
    own[:, w.ROLE] = w.DELIVERS * scales.loads[0].any(axis=1) + w.COLLECTS * scales.loads[1].any(axis=1)
    for one in instance.shipments or ():
        own[[one.pickup, one.delivery], w.PARTNER] = one.delivery, one.pickup
        own[[one.pickup, one.delivery], w.ROLE] |= w.PICKS_UP, w.DROPS_OFF
    prizes = prizes_of(instance)
    own[:, w.STOP_TOLL] = money.stop_tolls
    own[:, w.REWARD] = np.where(
        prizes < np.inf, to_integers(prizes, money.scale, t.MOST_MONEY) + money.stop_tolls, t.REQUIRED
    )
    opens, closes, rewards = own[:, w.OPENS], own[:, w.CLOSES], own[:, w.REWARD] // 2
    own[:, w.PLACES] = ranks_in_words([-scales.loads.max(axis=0)[:, 0], opens, -closes, closes - opens])
    own[:, w.URGENCY] = ranks_in_words([-rewards - rewards[own[:, w.PARTNER]]])
    return stops


def _vehicles(
    instance: Instance, packed: Packed, time_scale: float, money: Money, closures: list[Window]
) -> Ints:
    types, p, rich, loads = (
        instance._rules.types,
        packed.problem,
        packed.table.types,
        instance.demands[0].size,
    )
    most_breaks = max(len(one.breaks) for one in types)
    vehicles = np.zeros((len(types), w.CAPACITIES + loads + (w.BREAK_LOADS + loads) * most_breaks), np.int64)
    hours, loading = hours_of(instance, types), loading_of(instance, types)

    def reloading(one: VehicleType) -> float:
        return instance.service_time[one.depot] if one.reload_time is None else one.reload_time

    times = {
        w.FIRST_START: hours[:, 0] - loading,
        w.LOADING: loading,
        w.LAST_DEPARTURE: hours[:, 1],
        w.LAST_END: hours[:, 2],
        w.MOST_DURATION: column_of(types, "max_duration"),
        w.MOST_DRIVING: column_of(types, "max_driving"),
        w.RELOAD_TIME: np.array([*map(reloading, types)]),
    }
    for word, values in times.items():
        vehicles[:, word] = to_integers(values, time_scale, t.HORIZON)
    for word, name in ((w.VEHICLES, "count"), (w.MOST_STOPS, "max_stops"), (w.MOST_RELOADS, "reloads")):
        vehicles[:, word] = to_integers(column_of(types, name), 1, HUGE_FLEET - 1)
    for word, name, scale in (
        (w.DISTANCE_RATE, "distance_cost", packed.scale),
        (w.DRIVING_RATE, "driving_cost", time_scale),
        (w.TIME_RATE, "time_cost", time_scale),
    ):
        vehicles[:, word] = (column_of(types, name) * (money.scale / scale)).view(np.int64)
    vehicles[:, w.HOME], vehicles[:, w.DESTINATION] = rich[:, t.DEPOT], rich[:, t.END]
    vehicles[:, w.FIXED_COST] = to_integers(column_of(types, "fixed_cost"), money.scale, t.MOST_MONEY)
    vehicles[:, w.PACE] = paces_of(types)[0]
    vehicles[:, w.IS_TIMED] = [one.time_cost > 0 or one.max_duration is not None for one in types]
    vehicles[:, w.MOST_LENGTH] = rich[:, t.LIMITS + p.dims] if p.limited else t.HORIZON
    vehicles[:, w.CAPACITIES : w.CAPACITIES + loads] = rich[:, t.LIMITS : t.LIMITS + loads]
    for own, one in zip(vehicles, types, strict=True):
        breaks = own[w.CAPACITIES + loads :].reshape(most_breaks, w.BREAK_LOADS + loads)
        for words, rest in zip(breaks, one.breaks, strict=False):
            given = rest._windows[0][0], rest._windows[-1][1], rest.duration
            words[: w.BREAK_LOADS] = (
                *to_integers(given, time_scale, t.HORIZON),
                *_add_closures(rest._windows, closures),
            )
            words[w.BREAK_LOADS :] = to_integers(
                np.multiply(rest.max_load or np.inf, packed.load_scales[:loads]), 1, w.NEVER
            )
        own[w.BREAKS], own[w.REST] = len(one.breaks), breaks[:, w.SERVICE].sum()
    return vehicles


def with_day(instance: Instance, packed: Packed, scales: Scales) -> Packed:
    """The rule table stays as it is, and serves for the roads, the bars and the choice of neighbours."""
    rules, money = instance._rules, _money(instance, packed)
    unit, most_breaks = paces_of(rules.types)[1], max(len(one.breaks) for one in rules.types)
    time_scale = packed.time_scale * unit
    between: list[Window] = []
    stops = _stops(instance, scales, time_scale, money, between)
    vehicles = _vehicles(instance, packed, time_scale, money, between)
    closures = to_integers(np.reshape(between, (-1, 2)), time_scale, t.HORIZON)
    features = {
        w.SHIPMENTS: instance.shipments,
        w.GOODS: scales.loads[:2].any(),
        w.RELEASES: stops[:, w.RELEASED].any(),
        w.SETUPS: stops[:, w.SETUP].any(),
        w.CLOSURES: closures.size,
        w.ORDERED: instance.deliveries_first,
        w.MUST_DELIVER: instance.must_deliver,
        w.SERVICE_IS_LENGTH: not rules.has_clock,
    }
    header = [scales.loads.shape[2], most_breaks, stops.shape[1], vehicles.shape[1]]
    header += [sum(bit for bit, holds in features.items() if holds), money.route_toll]
    header += [
        max(0, (scales.usual_trip * unit).bit_length() - STRAIN_BITS),
        w.plan_cells(len(stops) - 1, len(vehicles)),
    ]
    is_paid_by_time = any(one.time_cost or one.driving_cost for one in rules.types)
    return replace(
        packed,
        problem=w.with_day_table(packed.problem, w.DayTable(np.array(header), stops, vehicles, closures)),
        whole_costs=packed.whole_costs and not is_paid_by_time and money.scale >= 1,
        cost_scale=money.scale,
        time_scale=time_scale,
        refusal=packed.refusal or money.refusal,
        toll=money.toll,
    )
