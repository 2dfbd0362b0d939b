"""What it costs to put a request at a place, and whether it fits there.

A place is judged from the cells around it. For most rules that is exact. For the others it errs on the hopeful side,
so the route is traced once the request is in it, and the next best place is tried if it is then not sound.
"""

from typing import NamedTuple

import numpy as np

from ...model.records import day_table as w
from ...model.records.problem import NO_CHOICE
from ..compiler.jit import from_bits, routine, short_loop, step
from ..core.rng import below
from ..rules.rules import Road
from .breaks import drive_on, early_times, hold_until, late_times, serve_next
from .table import (
    Day,
    Walk,
    amounts_of,
    cell_of,
    copy_words,
    has,
    is_stop,
    loads_of,
    money,
    stay_at,
    stop_of,
    way,
)
from .trace import counted_length
from .warp import Bits, Words

# A place is slot << SLOT_SHIFT | first << FIRST_SHIFT | second << 1 | whether the stop gets a trip of its own. The lead
# follows the position `first`, and the other end of a shipment the position `second`.
SLOT_SHIFT, FIRST_SHIFT, POSITIONS = 40, 20, (1 << 18) - 1
NO_GAPS = 1 << 54  # as the price of a missing road


class Guest(NamedTuple):
    """A request that looks for a place."""

    lead: int
    partner: int  # the other end of its shipment, or 0
    home: int  # the slot that it has left, or -1
    is_banned: bool  # whether it may not go back there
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
    """The earliest departure from a cell if its trip also has this stop; NEVER if the trip cannot wait for it."""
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
