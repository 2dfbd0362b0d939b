"""Finds the cheapest place for a request among the routes near it."""

from typing import NamedTuple

import numpy as np

from ...model.records import day_table as w
from ...model.records.problem import NO_CHOICE
from ..compiler.jit import routine, short_loop, step
from ..core.rng import below
from ..rules.rules import is_barred
from .offers import SLOT_SHIFT, Guest, Host, Offer
from .plan import LISTS, SLOTS, TOUCHED, Plan, is_free, route_in
from .scanning import offers_to_shipment, offers_to_stop
from .table import Day, vehicle_of
from .warp import Row, Words, alone, least

TOUCHED_ROUTES, NEAR_ROUTES, ALL_ROUTES = range(3)  # where a request looks
NEAREST = 16  # neighbours, whose routes are near
MOST_EMPTY = 8  # types, of which an empty route is near


class Wish(NamedTuple):
    """Where a request looks, and for what."""

    near: Row  # the table of neighbours
    near_width: int
    reach: int
    enough: int  # if no offer within reach is as cheap, it looks everywhere
    most: int  # dearer offers are of no use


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
    if route[w.LISTED] == plan.tally[LISTS] or (slot == guest.home and guest.is_banned):
        return count
    route[w.LISTED], plan.listed[count] = plan.tally[LISTS], slot
    return count + may_serve(day, plan, route, guest)


@routine
def list_hosts(
    day: Day, plan: Plan, guest: Guest, near: Row, near_width: int, reach: int, is_new: bool
) -> int:
    """Lists the routes within a reach, and returns their number. Unless it `is_new`, it skips the last list's."""
    count, types = 0, np.int64(day.p.types)
    plan.tally[LISTS] += is_new
    if guest.home > 0 and route_in(plan, guest.home)[w.SIZE]:  # its offer is likely to rule many others out
        count = list_route(day, plan, guest, guest.home, count)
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
        count = list_route(day, plan, guest, kind, count) if plan.spare[kind] > 0 else count
        if count == most:
            break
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
def seek(day: Day, plan: Plan, guest: Guest, wish: Wish, floor: Offer) -> Offer:
    """The best offer that is worse than `floor`. Its place is NO_CHOICE if there is none."""
    best = Offer(wish.most, NO_CHOICE)
    for turn in range(2):
        short_loop()
        count = alone(
            list_hosts(
                day, plan, guest, wish.near, wish.near_width, ALL_ROUTES if turn else wish.reach, turn == 0
            )
        )
        best = best_offer(day, plan, guest, count, floor, best)
        if best.cost <= wish.enough or wish.reach == ALL_ROUTES:
            break
    return best
