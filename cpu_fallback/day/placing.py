"""Puts a request into the place that it has been offered."""

from ...model.records import day_table as w
from ..compiler.jit import routine, short_loop, step
from .offers import FIRST_SHIFT, POSITIONS, SLOT_SHIFT, Guest
from .plan import (
    Plan,
    assign,
    close_route,
    delete_node,
    free_slot,
    gaps_of,
    has_cells,
    insert_node,
    open_route,
    route_in,
)
from .scanning import may_add_trips
from .table import Day, cell_of, is_stop, vehicle_of
from .warp import Words

BEFORE_LEAD, BEFORE_PARTNER, AFTER_BOTH = 1, 2, 4  # the bits for the reloads that come with a request
CHOICES = 0x75634120  # of those, from the lowest four bits on, with the fewest reloads first
MOST_ADDED = 5  # cells


@step
def leaves_no_empty_trip(day: Day, route: Words, first: int, second: int, reloads: int) -> bool:
    if reloads & BEFORE_LEAD and not is_stop(day, cell_of(day, route, first)[w.NODE]):
        return False
    if reloads & BEFORE_PARTNER and second > first and not is_stop(day, cell_of(day, route, second)[w.NODE]):
        return False
    return not reloads & AFTER_BOTH or is_stop(day, cell_of(day, route, second + 1)[w.NODE])


@step
def try_place(
    day: Day, plan: Plan, guest: Guest, slot: int, first: int, second: int, reloads: int, allows_gaps: bool
) -> bool:
    """The route is put back as it was if it is not sound with the guest."""
    route = route_in(plan, slot)
    size, home = route[w.SIZE], vehicle_of(day, route[w.KIND])[w.HOME]
    open_route(day, plan, slot, size + MOST_ADDED)
    if reloads & AFTER_BOTH:
        insert_node(day, route, second, home)
    if guest.partner:
        insert_node(day, route, second, guest.partner)
    if reloads & BEFORE_PARTNER:
        insert_node(day, route, second, home)
    insert_node(day, route, first, guest.lead)
    if reloads & BEFORE_LEAD:
        insert_node(day, route, first, home)
    close_route(day, plan, slot)
    if route[w.FAULT] == w.SOUND and (allows_gaps or not gaps_of(day, route)):
        return True
    open_route(day, plan, slot, size)
    for k in range(route[w.SIZE] - size):
        short_loop()
        delete_node(day, route, 1 + (first if k <= reloads & BEFORE_LEAD else second))
    close_route(day, plan, slot)
    return False


@routine
def take_offer(day: Day, plan: Plan, guest: Guest, place: int, allows_gaps: bool) -> bool:
    """Returns whether the route is sound with it. If a shipment's stops have goods of their own, reloads may help."""
    slot, first, second = place >> SLOT_SHIFT, place >> FIRST_SHIFT & POSITIONS, place >> 1 & POSITIONS
    route = route_in(plan, slot)
    if not has_cells(day, plan, route[w.SIZE] + MOST_ADDED):
        return False
    if slot < day.p.types:
        slot = free_slot(day, plan)
        open_route(day, plan, slot, MOST_ADDED)
        route_in(plan, slot)[w.KIND] = route[w.KIND]
        route = route_in(plan, slot)
        close_route(day, plan, slot)
    for k in range(8 if guest.partner and may_add_trips(day, route) else 1):
        reloads = (
            (BEFORE_LEAD if first == route[w.SIZE] else AFTER_BOTH) if place & 1 else CHOICES >> 4 * k & 7
        )
        if k > 0 and not leaves_no_empty_trip(day, route, first, second, reloads):
            continue
        if try_place(day, plan, guest, slot, first, second, reloads, allows_gaps):
            assign(day, plan, guest.lead, slot)
            return True
    return False
