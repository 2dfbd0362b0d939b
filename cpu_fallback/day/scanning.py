"""Goes through the places of one route. The lanes share them, and each keeps the best offer that it has seen.

A place is passed over only if its offer is sure to be worse, so the result does not depend on how many lanes there are.
"""

from ...model.records import day_table as w
from ...model.records.problem import NO_CHOICE
from ..compiler.jit import short_loop, step
from .offers import (
    FIRST_SHIFT,
    Guest,
    Host,
    Offer,
    detour,
    driving_cost,
    gap_cost,
    has_room,
    release_at,
    weigh,
)
from .plan import gaps_of
from .table import (
    Day,
    Walk,
    amounts_of,
    arrive,
    cell_of,
    follow,
    has,
    held,
    is_stop,
    loads_of,
    next_cell,
    reload_time,
    stop_of,
    vehicle_of,
    walk_from,
    way,
    way_into,
)
from .warp import Words, lanes, least


@step
def first_in_time(day: Day, route: Words, stop: Words) -> int:
    """The first position after which a stop can be served without making the next cell late."""
    low, high, ready = 0, route[w.SIZE] + 1, stop[w.OPENS] + stop[w.SERVICE]
    while low < high:
        short_loop()
        middle = (low + high) >> 1
        is_late = cell_of(day, route, middle + 1)[w.LATE] < ready
        low, high = middle + 1 if is_late else low, high if is_late else middle
    return low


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
    size = route[w.SIZE]
    may_reload = size > 0 and size - route[w.STOPS] < vehicle[w.MOST_RELOADS]
    for at in lanes(first_in_time(day, route, stop), size + 1):
        here = cell_of(day, route, at)
        after = next_cell(day, here)
        if here[w.EARLY] > stop[w.CLOSES]:
            break
        if (
            may_reload
            and (at == size or here[w.TRIP] == at)
            and is_stop(day, after[w.NODE] if at < size else here[w.NODE])
        ):
            best = own_trip(day, host, guest, at, best)
        there, onward = way_into(day, here[w.NODE], guest.lead), way(day, guest.lead, after[w.NODE])
        cost = detour(host, walk_from(here), there, onward, after)
        cost += gap_cost(day, guest, here[w.GAPS] + there.gap + onward.gap - after[w.GAPS])
        if cost <= best.cost and not (guest.is_alone and size > 0) and has_room(day, vehicle, here, stop):
            walk = held(walk_from(here), release_at(day, route, here, stop))
            walk = arrive(day, vehicle, walk, guest.lead, there, 0)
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
def may_add_trips(day: Day, route: Words) -> bool:
    """Whether a further reload is allowed, and might make room."""
    return (
        has(day, w.GOODS) and route[w.SIZE] - route[w.STOPS] < vehicle_of(day, route[w.KIND])[w.MOST_RELOADS]
    )


@step
def least_detour(day: Day, host: Host, cell: Words, node: int) -> int:
    """That of one stop after a cell, or 0 if it is a shortcut."""
    after = next_cell(day, cell)
    there, onward = way_into(day, cell[w.NODE], node), way(day, node, after[w.NODE])
    return max(0, detour(host, walk_from(cell), there, onward, after))


@step
def drop_off(
    day: Day, host: Host, guest: Guest, walk: Walk, first: int, second: int, lowest: int, best: Offer
) -> Offer:
    """Ends a walk that has a shipment on board. The offer counts as no less than `lowest`."""
    after, vehicle = cell_of(day, host.route, second + 1), host.vehicle
    there, onward = way_into(day, walk.node, guest.partner), way(day, guest.partner, after[w.NODE])
    cost = max(lowest, detour(host, walk, there, onward, after))
    cost += gap_cost(day, guest, walk.gaps + there.gap + onward.gap - after[w.GAPS])
    if cost > best.cost:
        return best
    walk = arrive(day, vehicle, walk, guest.partner, there, 0)
    walk = arrive(
        day, vehicle, walk, after[w.NODE], onward, reload_time(day, vehicle, host.route, second + 1)
    )
    return weigh(
        day, host, guest, walk, after, Offer(cost, host.place | first << FIRST_SHIFT | second << 1), best
    )


@step
def carry(
    day: Day, host: Host, guest: Guest, walk: Walk, first: int, low: int, high: int, lowest: int, best: Offer
) -> Offer:
    """Goes on from a pickup after `first`, and tries the delivery after each position from `low` to `high`."""
    route, vehicle, stop = host.route, host.vehicle, stop_of(day, guest.partner)
    cell = cell_of(day, route, first + 1)
    walk = arrive(
        day,
        vehicle,
        walk,
        cell[w.NODE],
        way(day, guest.lead, cell[w.NODE]),
        reload_time(day, vehicle, route, first + 1),
    )
    for at in range(first + 1, high + 1):
        if walk.time > min(cell[w.LATE], stop[w.CLOSES]) or not carries(day, vehicle, cell, stop):
            break
        walk = walk if is_stop(day, cell[w.NODE]) else held(walk, cell[w.RELEASE])
        if at >= low:
            best = drop_off(
                day, host, guest, walk, first, at, lowest + least_detour(day, host, cell, guest.partner), best
            )
        walk = follow(day, walk, cell)
        cell = next_cell(day, cell)
    return best


@step
def offers_to_shipment(day: Day, host: Host, guest: Guest, best: Offer) -> Offer:
    """A shipment counts as costing no less than either stop's own detour, and apart no less than both together."""
    route, vehicle, stop, other = (
        host.route,
        host.vehicle,
        stop_of(day, guest.lead),
        stop_of(day, guest.partner),
    )
    slack = NO_CHOICE // 2 if gaps_of(day, route) else 0  # to close a gap may be worth any detour
    low, high, cheapest = first_in_time(day, route, other), -1, NO_CHOICE // 2
    for at in lanes(low, 0 if guest.is_alone and route[w.STOPS] else route[w.SIZE] + 1):
        if cell_of(day, route, at)[w.EARLY] > other[w.CLOSES]:
            break
        cost = least_detour(day, host, cell_of(day, route, at), guest.partner)
        cheapest, high = min(cheapest, cost), at if cost - slack <= best.cost else high
    cheapest, high, may_reload = least(cheapest), -least(-high), may_add_trips(day, route)
    for at in lanes(first_in_time(day, route, stop) if high >= 0 else 0, high + 1):
        here = cell_of(day, route, at)
        if here[w.EARLY] > stop[w.CLOSES]:
            break
        lowest = least_detour(day, host, here, guest.lead)
        goes_on = at < high and lowest + cheapest - slack <= best.cost
        if not (goes_on or (at >= low and lowest - slack <= best.cost)):
            continue
        if may_reload or has_room(day, vehicle, here, stop):
            walk = held(walk_from(here), release_at(day, route, here, stop))
            walk = arrive(day, vehicle, walk, guest.lead, way_into(day, here[w.NODE], guest.lead), 0)
            if at >= low and walk.time <= other[w.CLOSES]:
                best = drop_off(
                    day,
                    host,
                    guest,
                    walk,
                    at,
                    at,
                    max(lowest, least_detour(day, host, here, guest.partner)),
                    best,
                )
            if goes_on:
                best = carry(day, host, guest, walk, at, low, high, lowest, best)
    return best
