"""Packs a rich instance: one with a rule that the plain operators cannot keep."""

from typing import Any

import numpy as np

from ..decimals import floored, magnitude
from ..fleet import last_depot
from ..instance import Instance
from ..metrics import to_integers
from ..records import rule_table as t
from ..records.packed import Ints, Packed
from ..records.problem import MAX_EDGE, NO_ROAD, STRAIN_BITS, Problem
from ..records.unpacked import HUGE_FLEET
from ..rule_set import column_of
from ..rules import meaning_of
from ..rules.meaning import Scales
from ..segments import SEGMENTS, for_arrays
from .block import block_of
from .block_packing import fixed_loads, only_member, pack_block
from .day_packing import ranks_in_words, with_day
from .geometry import Geometry
from .scales import finite, measures_of, prizes_of

MOST_RANKS = 4  # of 16 bits in a word


def _bars(instance: Instance) -> Ints:
    """For each node, a bit for each type that may not serve it."""
    types = instance._rules.types
    is_barred = np.zeros((len(instance.demands), -(-len(types) // 64) * 64), bool)
    for column, one in zip(is_barred.T, types, strict=False):
        if one.serves is not None:
            column[instance.depots :], column[list(one.serves)] = True, False
    words = np.packbits(is_barred, axis=1, bitorder="little").view(np.int64)
    return words if words.any() else words[:, :0]


def _usual_trip(geometry: Geometry) -> int:
    return max(1, 4 * int(np.median(geometry.reach))) if geometry.reach.size else 1


def _longest_road(p: Problem, times: Any) -> int:
    roads = p.matrix if times is None else times
    if roads.size:
        return int(roads.max(where=roads < NO_ROAD, initial=0))
    return (
        MAX_EDGE
        if p.curved
        else int(np.hypot(*np.ptp(p.xy.reshape(-1, 2), axis=0)) * p.xy_scale + 1) * p.xy_step
    )


def _is_wide(instance: Instance, time_scale: float, longest_road: int) -> bool:
    """Whether a time in a step can pass 32 bits. A route there is two pieces of sound ones, with a few new roads."""
    if (clock := instance._rules.clock) is None:
        return False
    stop = longest_road + instance.service_time.max() * time_scale + 1
    day = finite(*clock).max() * time_scale + (clock.hours[:, 2] == np.inf).any() * len(clock.windows) * stop
    return bool(2 * day + 8 * stop >= (1 << 31) - 1)


def _types(instance: Instance, copies: list[t.Copy], cost_scale: float, rate_scale: float) -> Ints:
    """Their records, up to the limits."""
    types = instance._rules.types
    depots, counts = (to_integers(column_of(types, name), 1, HUGE_FLEET - 1) for name in ("depot", "count"))
    can_leave = np.ones(len(types), bool)
    for copy in copies:
        join, clash, excess = map(for_arrays, (copy.rule.join, copy.rule.clash, copy.rule.excess))
        departure, arrival = (copy.rule.Segment(*own.T) for own in (copy.departures, copy.arrivals))
        can_leave &= clash(departure, departure) + clash(departure, arrival) == 0
        can_leave &= excess(join(departure, arrival), departure, copy.limits) == 0
    money = [
        to_integers(column_of(types, name), scale, t.MOST_MONEY)
        for name, scale in (("fixed_cost", cost_scale), ("distance_cost", rate_scale))
    ]
    ends = np.where(column_of(types, "returns"), [*map(last_depot, types)], -1)
    return np.column_stack([depots, ends, counts, counts * can_leave, *money])


def pack_rich(instance: Instance) -> Packed:
    rules, (geometry, timing, rate_scale, refusal) = instance._rules, measures_of(instance)
    scale, loads, nodes = geometry.scale.item(), instance.demands[0].size, len(instance.demands)
    time_scale = scale * (instance.speed or 1.0) if timing is None else timing.scale.item()
    capacities = np.array([np.ravel(one.capacity) for one in rules.types])
    block = block_of([instance])._replace(max_stops=None, max_length=np.array([np.inf]))
    if rules.limits_stops:
        stops = np.minimum(column_of(rules.types, "max_stops"), nodes)
        capacities = np.column_stack([capacities, stops])
        block = block._replace(max_stops=np.array([int(stops.max())]))
    plain = only_member(pack_block(block, geometry), instance)
    # One scale for each dimension must suit all the arrays of loads, so here they follow each other like more nodes.
    stacked = block._replace(demands=np.reshape(rules.loads, (1, -1, loads)))
    fixed, limits, load_scales = (own[0].T for own in fixed_loads(stacked, capacities.T[None]))
    amounts = fixed[:nodes] * (np.arange(nodes) >= instance.depots)[:, None]  # a depot is no stop
    p = plain.problem._replace(demand=amounts.T.ravel(), capacity=limits.max(axis=0))
    scales = Scales(
        time_scale,
        _usual_trip(timing or geometry),
        limits[:, :loads],
        fixed[:, :loads].reshape(-1, nodes, loads),
    )
    meanings = {rule: meaning_of(rule, instance) for rule in SEGMENTS}
    in_use = [rule for rule in SEGMENTS if hasattr(rule, "remoteness") or not rules.is_day]
    copies = [copy for rule in in_use for copy in meanings[rule].copies(scales)]

    lengths = column_of(rules.types, "max_length")
    if is_limited := bool((lengths < np.inf).any()):
        lengths = floored(np.minimum(lengths, t.HORIZON / scale), magnitude(geometry.scale), t.HORIZON)
        service = to_integers(instance.service_time, scale, t.HORIZON) * (not rules.has_clock)
        amounts, limits = np.column_stack([amounts, service]), np.column_stack([limits, lengths])

    prizes = prizes_of(instance)
    fixed_prizes = np.where(
        prizes < np.inf, to_integers(prizes, scale * rate_scale, t.MOST_MONEY), t.REQUIRED
    )
    keys = [-amounts[:, 0], *(key for copy in copies for key in meanings[copy.rule].ranks(copy))]
    times = None if timing is None else timing.fields["matrix"].reshape(nodes, nodes)
    table = t.RuleTable(
        np.column_stack([fixed_prizes, ranks_in_words(keys[:MOST_RANKS]), amounts]),
        np.column_stack([_types(instance, copies, scale * rate_scale, rate_scale), limits]),
        copies,
        _bars(instance),
        times,
        orders=len(keys[:MOST_RANKS]),
        may_reverse=not any(meanings[copy.rule].keeps_direction for copy in copies),
        length_shift=max(0, _usual_trip(geometry).bit_length() - STRAIN_BITS),
    )
    p = p._replace(
        types=len(rules.types), depots=instance.depots, fleet=max(1, nodes - 1), limited=is_limited
    )
    money = finite(prizes, *(column_of(rules.types, name) for name in ("fixed_cost", "distance_cost")))
    packed = Packed(
        t.with_table(p, table, _is_wide(instance, time_scale, _longest_road(p, times))),
        scale,
        bool(plain.whole_costs and rate_scale >= 1 and (money % 1 == 0).all()),
        tuple(load_scales.tolist()),
        instance.vehicles,
        instance.max_stops,
        scale * rate_scale,
        time_scale,
        refusal,
    )
    return with_day(instance, packed, scales) if rules.is_day else packed
