"""Finds the cheapest place for a request.

A place is judged from the cells around it. For most rules that is exact. For the others it errs on the hopeful side,
so the route is traced once the request is in it, and the next best place is tried if it is then not sound.
"""

from typing import NamedTuple

import numpy as np

from ...model.records import day_table as w
from ...model.records.problem import NO_CHOICE
from ..compiler.jit import from_bits, routine, short_loop, step
from ..core.rng import below
from ..rules.rules import Road, is_barred
from .breaks import drive_on, early_times, hold_until, late_times, serve_next
from .plan import (
    LISTS,
    SLOTS,
    TOUCHED,
    Plan,
    gaps_of,
    is_free,
    route_in,
)
from .table import (
    Day,
    Walk,
    amounts_of,
    arrive,
    cell_of,
    copy_words,
    has,
    held,
    is_stop,
    loads_of,
    money,
    next_cell,
    reload_time,
    stay_at,
    stop_of,
    vehicle_of,
    walk_from,
    way,
)
from .trace import counted_length
from .warp import Bits, Row, Words, alone, lanes, least

# A place is slot << SLOT_SHIFT | first << FIRST_SHIFT | second << 1 | whether the stop gets a trip of its own. The lead
# follows the position `first`, and the other end of a shipment the position `second`.
SLOT_SHIFT, FIRST_SHIFT, POSITIONS = 40, 20, (1 << 18) - 1
NO_GAPS = 1 << 54  # as the price of a missing road
TOUCHED_ROUTES, NEAR_ROUTES, ALL_ROUTES = range(3)  # where a request looks
NEAREST = 20  # neighbours, whose routes are near
MOST_EMPTY = 8  # types, of which an empty route is near


class Guest(NamedTuple):
    """A request that looks for a place."""

    lead: int
    partner: int  # the other end of its shipment, or 0
    banned: int  # a slot that it may not have, or -1
    is_alone: bool  # whether it must have a route or a trip of its own
    pays_fixed: bool  # whether an empty route is offered with its fixed cost
    gap_price: int
    blinks: int  # out of 1,024 places, so many are overlooked
    dice: Bits


class Offer(NamedTuple):
    cost: int
    place: int


class Host(NamedTuple):
    """A route in which a guest looks."""

    route: Words
    vehicle: Words
    place: int  # its slot, as part of one
    opening: int  # what it costs to drive it at all, if it is empty
    floor: Offer  # this offer and all better ones have been tried


@step
def is_better(offer: Offer, other: Offer) -> bool:
    return offer.cost < other.cost or (offer.cost == other.cost and offer.place < other.place)


@step
def driving_cost(vehicle: Words, length: int, driving: int) -> int:
    return np.int64(
        from_bits(vehicle[w.DISTANCE_RATE]) * length + from_bits(vehicle[w.DRIVING_RATE]) * driving
    )


@step
def detour(host: Host, walk: Walk, there: Road, onward: Road, after: Words) -> int:
    """The cost of going on to the cell `after` by two roads."""
    length = walk.length + there.distance + onward.distance - after[w.LENGTH]
    driving = walk.driving + (there.time + onward.time) * host.vehicle[w.PACE] - after[w.DRIVING]
    return host.opening + driving_cost(host.vehicle, length, driving)


@step
def gap_cost(day: Day, guest: Guest, gaps: int) -> int:
    return guest.gap_price * gaps if day.p.missing_roads else 0


@step
def time_cost(day: Day, host: Host, walk: Walk, cell: Words) -> int:
    """What the duration adds, for a walk that has come back to a cell of its route. NO_CHOICE if it breaks a rule."""
    route, vehicle = host.route, host.vehicle
    end = cell_of(day, route, route[w.SIZE] + 1)
    busy, length = walk.busy + end[w.BUSY] - cell[w.BUSY], walk.length + end[w.LENGTH] - cell[w.LENGTH]
    if (
        walk.time > cell[w.LATE]
        or counted_length(day, length, busy) > vehicle[w.MOST_LENGTH]
        or walk.driving + end[w.DRIVING] - cell[w.DRIVING] > vehicle[w.MOST_DRIVING]
    ):
        return NO_CHOICE
    if not vehicle[w.IS_TIMED]:
        return 0
    ends = max(route[w.ENDS], walk.time + end[w.BUSY] - cell[w.BUSY])
    span = max(busy + vehicle[w.REST], ends - min(route[w.STARTS], min(walk.due, cell[w.LATE] - walk.busy)))
    if span > vehicle[w.MOST_DURATION]:
        return NO_CHOICE
    return money(vehicle[w.TIME_RATE], max(0, span - route[w.SPAN]))


@step
def release_at(day: Day, route: Words, cell: Words, stop: Words) -> int:
    """The earliest that a vehicle leaves a cell if its trip also has this stop; NEVER if the trip cannot wait for it."""
    if not has(day, w.RELEASES):
        return 0
    depot = cell_of(day, route, cell[w.TRIP])
    if stop[w.RELEASED] > depot[w.LATE]:
        return w.NEVER
    return max(stop[w.RELEASED], depot[w.RELEASE]) + cell[w.BUSY] - depot[w.BUSY]


@routine
def keeps_breaks(day: Day, host: Host, guest: Guest, first: int, second: int) -> bool:
    """Whether a route can still take its breaks with a guest after these positions."""
    route, vehicle = host.route, host.vehicle
    here = cell_of(day, route, first)
    node, at, waiting = here[w.NODE], first, guest.lead
    copy_words(day.vector, early_times(day, here), day.vector_size)
    hold_until(day, vehicle, release_at(day, route, here, stop_of(day, guest.lead)), w.NEVER)
    while at <= second:
        is_guest = waiting == guest.lead or (waiting > 0 and at == second)
        origin = cell_of(day, route, at)
        at += not is_guest
        onward = waiting if is_guest else cell_of(day, route, at)[w.NODE]
        waiting = (guest.partner if waiting == guest.lead else 0) if is_guest else waiting
        is_loading = at <= route[w.SIZE] and not is_stop(day, onward)
        stay = vehicle[w.RELOAD_TIME] if is_loading else stay_at(day, node, stop_of(day, onward))
        serve_next(day, vehicle, origin, way(day, node, onward).time * vehicle[w.PACE], onward, stay)
        if is_loading:
            drive_on(day, vehicle, cell_of(day, route, at), 0)
            hold_until(day, vehicle, cell_of(day, route, at)[w.RELEASE], vehicle[w.LAST_DEPARTURE])
        node = onward
    for taken in range(vehicle[w.BREAKS] + 1):
        short_loop()
        if day.vector[taken] <= late_times(day, cell_of(day, route, at))[taken]:
            return True
    return False


@step
def weigh(day: Day, host: Host, guest: Guest, walk: Walk, cell: Words, offer: Offer, best: Offer) -> Offer:
    """The better of `best` and an offer that still lacks the cost of time. Its walk has come back to `cell`."""
    added = time_cost(day, host, walk, cell)
    if added == NO_CHOICE:
        return best
    whole = Offer(offer.cost + added, offer.place)
    if not is_better(whole, best) or not is_better(host.floor, whole):
        return best
    if below(guest.dice, offer.place, 1024) < guest.blinks:
        return best
    first, second = offer.place >> FIRST_SHIFT & POSITIONS, offer.place >> 1 & POSITIONS
    if host.vehicle[w.BREAKS] and not offer.place & 1 and not keeps_breaks(day, host, guest, first, second):
        return best
    return whole


@step
def has_room(day: Day, vehicle: Words, cell: Words, stop: Words) -> bool:
    """Whether a stop's goods and its shipment fit after a cell."""
    if cell[w.ORDER] & stop[w.ROLE]:
        return False
    for dim in range(day.loads):
        short_loop()
        own, amounts = loads_of(cell, dim), amounts_of(stop, dim)
        peak = max(own[w.HEAD_PEAK] + amounts[w.DELIVERED], own[w.TAIL_PEAK] + amounts[w.COLLECTED])
        if max(peak, own[w.ABOARD] + amounts[w.SHIPPED]) > vehicle[w.CAPACITIES + dim]:
            return False
    return True


@step
def own_trip(day: Day, host: Host, guest: Guest, at: int, best: Offer) -> Offer:
    """A new trip for a stop: before the one that starts at a position, or else after the last."""
    route, vehicle, here = host.route, host.vehicle, cell_of(day, host.route, at)
    walk, after, home = walk_from(here), next_cell(day, here), host.vehicle[w.HOME]
    if at == route[w.SIZE]:
        walk = arrive(day, vehicle, walk, home, way(day, walk.node, home), vehicle[w.RELOAD_TIME])
    walk = held(walk, stop_of(day, guest.lead)[w.RELEASED])
    walk = arrive(day, vehicle, walk, guest.lead, way(day, home, guest.lead), 0)
    if at < route[w.SIZE]:
        walk = arrive(day, vehicle, walk, home, way(day, guest.lead, home), vehicle[w.RELOAD_TIME])
        walk = held(walk, here[w.RELEASE])
    walk = arrive(day, vehicle, walk, after[w.NODE], way(day, walk.node, after[w.NODE]), 0)
    cost = driving_cost(vehicle, walk.length - after[w.LENGTH], walk.driving - after[w.DRIVING])
    offer = Offer(
        cost + gap_cost(day, guest, walk.gaps - after[w.GAPS]), host.place | at << FIRST_SHIFT | at << 1 | 1
    )
    return weigh(day, host, guest, walk, after, offer, best)


@step
def offers_to_stop(day: Day, host: Host, guest: Guest, best: Offer) -> Offer:
    route, vehicle, stop = host.route, host.vehicle, stop_of(day, guest.lead)
    size, ready = route[w.SIZE], stop[w.OPENS] + stop[w.SERVICE]
    may_reload = size > 0 and size - route[w.STOPS] < vehicle[w.MOST_RELOADS]
    for at in lanes(size + 1):
        here = cell_of(day, route, at)
        after = next_cell(day, here)
        if here[w.EARLY] > stop[w.CLOSES]:
            break
        if ready > after[w.LATE]:
            continue
        if may_reload and is_stop(day, after[w.NODE] if at < size else here[w.NODE]):
            if at == size or here[w.TRIP] == at:
                best = own_trip(day, host, guest, at, best)
        if (guest.is_alone and size > 0) or not has_room(day, vehicle, here, stop):
            continue
        there, onward = way(day, here[w.NODE], guest.lead), way(day, guest.lead, after[w.NODE])
        cost = detour(host, walk_from(here), there, onward, after)
        cost += gap_cost(day, guest, here[w.GAPS] + there.gap + onward.gap - after[w.GAPS])
        if cost <= best.cost:
            walk = arrive(
                day, vehicle, held(walk_from(here), release_at(day, route, here, stop)), guest.lead, there, 0
            )
            walk = arrive(day, vehicle, walk, after[w.NODE], onward, reload_time(day, vehicle, route, at + 1))
            best = weigh(
                day, host, guest, walk, after, Offer(cost, host.place | at << FIRST_SHIFT | at << 1), best
            )
    return best


@step
def carries(day: Day, vehicle: Words, cell: Words, pickup: Words) -> bool:
    """Whether a shipment can stay on board after a cell."""
    for dim in range(day.loads):
        short_loop()
        if loads_of(cell, dim)[w.ABOARD] + amounts_of(pickup, dim)[w.SHIPPED] > vehicle[w.CAPACITIES + dim]:
            return False
    return True


@step
def offers_to_drop_off(
    day: Day, host: Host, guest: Guest, walk: Walk, first: int, lowest: int, best: Offer
) -> Offer:
    """For a walk that has picked a shipment up after the position `first`. No offer counts as less than `lowest`."""
    route, vehicle, stop = host.route, host.vehicle, stop_of(day, guest.partner)
    for at in range(first, route[w.SIZE] + 1):
        after, loading = cell_of(day, route, at + 1), reload_time(day, vehicle, route, at + 1)
        if walk.time > stop[w.CLOSES]:
            break
        if stop[w.OPENS] + stop[w.SERVICE] <= after[w.LATE]:
            there, onward = way(day, walk.node, guest.partner), way(day, guest.partner, after[w.NODE])
            cost = max(lowest, detour(host, walk, there, onward, after))
            cost += gap_cost(day, guest, walk.gaps + there.gap + onward.gap - after[w.GAPS])
            if cost <= best.cost:
                done = arrive(day, vehicle, walk, guest.partner, there, 0)
                done = arrive(day, vehicle, done, after[w.NODE], onward, loading)
                offer = Offer(cost, host.place | first << FIRST_SHIFT | at << 1)
                best = weigh(day, host, guest, done, after, offer, best)
        if at == route[w.SIZE] or not carries(day, vehicle, after, stop):
            break
        walk = arrive(day, vehicle, walk, after[w.NODE], way(day, walk.node, after[w.NODE]), loading)
        if walk.time > after[w.LATE]:
            break
        walk = walk if is_stop(day, after[w.NODE]) else held(walk, after[w.RELEASE])
    return best


@step
def may_add_trips(day: Day, route: Words) -> bool:
    """Whether a further reload is allowed, and might make room."""
    return (
        has(day, w.GOODS) and route[w.SIZE] - route[w.STOPS] < vehicle_of(day, route[w.KIND])[w.MOST_RELOADS]
    )


@step
def offers_to_shipment(day: Day, host: Host, guest: Guest, best: Offer) -> Offer:
    """A shipment counts as costing no less than its pickup's detour, so that most pickups can be passed over."""
    route, vehicle, stop = host.route, host.vehicle, stop_of(day, guest.lead)
    has_gaps, may_reload = gaps_of(day, route) > 0, may_add_trips(day, route)
    for at in lanes(0 if guest.is_alone and route[w.STOPS] else route[w.SIZE] + 1):
        here = cell_of(day, route, at)
        after = next_cell(day, here)
        if here[w.EARLY] > stop[w.CLOSES]:
            break
        if stop[w.OPENS] + stop[w.SERVICE] > after[w.LATE] or not (
            may_reload or has_room(day, vehicle, here, stop)
        ):
            continue
        there = way(day, here[w.NODE], guest.lead)
        lowest = detour(host, walk_from(here), there, way(day, guest.lead, after[w.NODE]), after)
        if lowest <= best.cost or has_gaps:
            walk = arrive(
                day, vehicle, held(walk_from(here), release_at(day, route, here, stop)), guest.lead, there, 0
            )
            best = offers_to_drop_off(day, host, guest, walk, at, lowest, best)
    return best


@step
def may_serve(day: Day, plan: Plan, route: Words, guest: Guest) -> bool:
    kind, stops = route[w.KIND], route[w.STOPS] + 1 + (guest.partner > 0)
    if stops > vehicle_of(day, kind)[w.MOST_STOPS] or not (route[w.STOPS] > 0 or is_free(plan, kind)):
        return False
    return not is_barred(day.rules, kind, guest.lead) and not is_barred(day.rules, kind, guest.partner)


@step
def list_route(day: Day, plan: Plan, guest: Guest, slot: int, count: int) -> int:
    """Adds a route to the `count` that are listed, unless it has been there since LISTS last changed."""
    route = route_in(plan, slot)
    if route[w.LISTED] == plan.tally[LISTS] or slot == guest.banned:
        return count
    route[w.LISTED], plan.listed[count] = plan.tally[LISTS], slot
    return count + may_serve(day, plan, route, guest)


@routine
def list_hosts(
    day: Day, plan: Plan, guest: Guest, near: Row, near_width: int, reach: int, is_new: bool
) -> int:
    """Lists the routes within a reach, and returns their number. Unless it `is_new`, those of the last list are left."""
    count, types = 0, np.int64(day.p.types)
    plan.tally[LISTS] += is_new
    for k in range(plan.tally[TOUCHED]):
        short_loop()
        if route_in(plan, plan.touched[k])[w.SIZE]:
            count = list_route(day, plan, guest, plan.touched[k], count)
    for k in range(min(NEAREST, near_width) if reach == NEAR_ROUTES else 0):
        short_loop()
        slot = plan.slot_of[near[(guest.partner if guest.partner and k & 1 else guest.lead) * near_width + k]]
        count = list_route(day, plan, guest, slot, count) if slot > 0 else count
    for slot in range(types, plan.tally[SLOTS] if reach == ALL_ROUTES else 0):
        short_loop()
        count = list_route(day, plan, guest, slot, count) if route_in(plan, slot)[w.SIZE] else count
    kind, most = below(guest.dice, 0, types), count + (types if reach == ALL_ROUTES else MOST_EMPTY)
    for _ in range(types):
        short_loop()
        kind = kind + 1 if kind + 1 < types else 0
        count = list_route(day, plan, guest, kind, count) if count < most else count
    return count


@routine
def best_offer(day: Day, plan: Plan, guest: Guest, count: int, floor: Offer, best: Offer) -> Offer:
    """Among the listed routes and `best`. All lanes get it."""
    for k in range(count):
        slot = plan.listed[k]
        route = route_in(plan, slot)
        vehicle = vehicle_of(day, route[w.KIND])
        opening = (
            0 if route[w.STOPS] else day.header[w.TOLL] + (vehicle[w.FIXED_COST] if guest.pays_fixed else 0)
        )
        host = Host(route, vehicle, slot << SLOT_SHIFT, opening, floor)
        if guest.partner:
            best = offers_to_shipment(day, host, guest, best)
        else:
            best = offers_to_stop(day, host, guest, best)
    cost = least(best.cost)
    return Offer(cost, least(best.place if best.cost == cost else NO_CHOICE))


@step
def seek(
    day: Day, plan: Plan, guest: Guest, near: Row, near_width: int, reach: int, floor: Offer, enough: int
) -> Offer:
    """The best offer that is worse than `floor`. If none within reach costs `enough` or less, it looks everywhere."""
    best = Offer(NO_CHOICE, 0)
    for turn in range(2):
        short_loop()
        count = alone(
            list_hosts(day, plan, guest, near, near_width, ALL_ROUTES if turn else reach, turn == 0)
        )
        best = best_offer(day, plan, guest, count, floor, best)
        if best.cost <= enough or reach == ALL_ROUTES:
            break
    return best
