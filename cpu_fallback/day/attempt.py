"""One step of ruin and recreate on a plan with a day table."""

import numpy as np

from ...model.records import day_table as w
from ...model.records import rule_table as t
from ...model.records.problem import ACROSS_GAPS, NO_CHOICE
from ..compiler.jit import routine, short_loop, step
from ..core.rng import below, draw, quarter
from .offers import NO_GAPS, Guest, Offer
from .placing import take_offer
from .plan import (
    ABSENT,
    ALL_GAPS,
    GAPS_BEFORE,
    HAS_PRIZES,
    LEFT,
    MEAN_EDGE,
    MEMBERS,
    MODE,
    MOST_USED,
    NEWLY_ABSENT,
    PRICES,
    QUEUED,
    SERIAL,
    TOTAL,
    TOTAL_BEFORE,
    TOUCHED,
    USED,
    WEIGHT,
    Plan,
    begin,
    enqueue,
    lead_of,
    open_route,
    reward_of,
    route_in,
    sweep,
)
from .ruin import AROUND, FIRST_GUEST, LOTS, SEED, free_kind, line_up, reshape, retype, ruin
from .seeking import ALL_ROUTES, NEAR_ROUTES, TOUCHED_ROUTES, Wish, seek
from .table import Day, cell_of, is_stop, stop_of, vehicle_of
from .warp import Bits, Row, alone

PLACED, REFUSED, FAILED = range(3)  # what comes of an offer
TRIES = 4  # offers that a request tries before it is left out
MOST_INVITED = 24  # of the requests that are left out; it takes many to pay for a new route
MOST_RETYPES = 4  # free vehicles that a route tries at the end of a step
USUAL_DETOUR = 5  # mean edges for each stop; a request with no cheaper place nearby looks everywhere
BLINKS = 10  # out of 1,024
PLATEAU_ODDS = 8  # one in this many steps that change no cost is kept; most have rebuilt the same plan
# Chances, in percent.
SEEKS_ABSENT = 30  # the seed is a required request that is left out
RETYPES = 10  # each changed route ends by trying other vehicles
IS_EAGER = 20  # requests are placed even where that costs more than leaving them out
IS_ALONE = 6  # the first request gets a route or a trip of its own
BANS = 25  # it may not return to its route
WAIVES_FIXED = 50  # an empty route is offered without its fixed cost
IS_CARELESS = 3  # a quarter of all places are overlooked


@step
def price_of(day: Day, plan: Plan, lead: int) -> int:
    """Of leaving a request out. REQUIRED if it may not be."""
    reward = reward_of(day, lead)
    if plan.tally[MODE] == w.SQUEEZING:
        return plan.hardness[lead] if reward == t.REQUIRED else 0
    return (
        plan.tally[WEIGHT] * plan.hardness[lead] >> 3
        if reward == t.REQUIRED and plan.tally[WEIGHT]
        else reward
    )


@step
def invite(day: Day, plan: Plan, lead: int) -> None:
    """Queues a request that is left out, if it is not in the queue yet."""
    if plan.slot_of[lead] == LEFT and plan.stamps[lead] != plan.tally[SERIAL]:
        plan.stamps[lead] = plan.tally[SERIAL]
        plan.tally[PRICES] -= price_of(day, plan, lead)
        plan.tally[NEWLY_ABSENT] -= reward_of(day, lead) == t.REQUIRED
        enqueue(day, plan, lead)


@routine
def prepare(day: Day, plan: Plan, near: Row, near_width: int, dice: Bits) -> int:
    """All of a step before its requests are placed. Returns the lead of its seed, or -1 if it has failed."""
    begin(plan)
    tally, bits = plan.tally, draw(dice, SEED)
    lead, absent = plan.members[below(bits, 0, tally[MEMBERS])], tally[ABSENT]
    lead = plan.absent[below(bits, 1, absent)] if absent and quarter(bits, 0, 100) < SEEKS_ABSENT else lead
    seed = stop_of(day, lead)[w.PARTNER] if stop_of(day, lead)[w.PARTNER] and quarter(bits, 1, 2) else lead
    invite(day, plan, lead)
    most, first = 1 + quarter(bits, 2, MOST_INVITED), below(bits, 2, absent)
    for k in range(min(absent, MOST_INVITED // 2)):
        short_loop()
        invite(day, plan, plan.absent[(first + k) % absent])
    for k in range(min(AROUND, near_width) if tally[HAS_PRIZES] or absent else 0):
        short_loop()
        if tally[QUEUED] < most:
            invite(day, plan, lead_of(day, np.int64(near[seed * near_width + k])))
    ruin(day, plan, seed, near, near_width, dice)
    if not reshape(day, plan, dice):
        return -1
    line_up(day, plan, dice)
    return lead


@step
def added(plan: Plan) -> int:
    """What the step has added to the plan's price so far."""
    tally = plan.tally
    gaps = tally[WEIGHT] * (tally[ALL_GAPS] - tally[GAPS_BEFORE]) if tally[MODE] == ACROSS_GAPS else 0
    return tally[TOTAL] - tally[TOTAL_BEFORE] + tally[PRICES] + gaps


@step
def is_lost(plan: Plan, threshold: int) -> bool:
    """Whether a step has no hope, since placing the other requests will not save anything."""
    if plan.tally[MODE] == w.SQUEEZING:
        return plan.tally[PRICES] > 0 and plan.tally[NEWLY_ABSENT] >= 0
    return added(plan) > threshold


@routine
def settle(day: Day, plan: Plan, guest: Guest, place: int, threshold: int) -> int:
    """Takes an offer, or leaves the request out if it has none."""
    price = price_of(day, plan, guest.lead)
    if place != NO_CHOICE and (price > 0 or plan.tally[MODE] != w.SQUEEZING):
        if not take_offer(day, plan, guest, place, True):
            return REFUSED
    elif price == t.REQUIRED:
        return FAILED
    else:
        plan.tally[PRICES] += price
        plan.tally[NEWLY_ABSENT] += reward_of(day, guest.lead) == t.REQUIRED
    return FAILED if is_lost(plan, threshold) else PLACED


@step
def has_empty_trip(day: Day, plan: Plan, slot: int) -> bool:
    route = route_in(plan, slot)
    for at in range(route[w.SIZE] + 1 if route[w.SIZE] > route[w.STOPS] else 0):
        short_loop()
        if not is_stop(day, cell_of(day, route, at)[w.NODE]) and not is_stop(
            day, cell_of(day, route, at + 1)[w.NODE]
        ):
            return True
    return False


@step
def cheapen(day: Day, plan: Plan, slot: int, bits: Bits) -> None:
    """Gives a route the cheapest of a few free vehicles that can drive it."""
    route = route_in(plan, slot)
    best, price = route[w.KIND], route[w.PRICE]
    for k in range(min(MOST_RETYPES, day.p.types - 1) if route[w.STOPS] else 0):
        kind = free_kind(day, plan, below(bits, k, day.p.types))
        if kind >= 0:
            retype(day, plan, slot, kind)
            if route[w.FAULT] == w.SOUND and route[w.PRICE] < price:
                best, price = kind, route[w.PRICE]
    if route[w.KIND] != best:
        retype(day, plan, slot, best)


@routine
def conclude(day: Day, plan: Plan, dice: Bits, retypes: bool, threshold: int) -> bool:
    """Whether to accept a step that has dealt with all its requests."""
    tally = plan.tally
    for k in range(tally[TOUCHED]):
        slot = plan.touched[k]
        if has_empty_trip(day, plan, slot):
            open_route(day, plan, slot, route_in(plan, slot)[w.SIZE])
            sweep(day, plan, slot)
        if retypes:
            cheapen(day, plan, slot, draw(draw(dice, FIRST_GUEST - 3), k))
        if route_in(plan, slot)[w.FAULT] != w.SOUND:
            return False
    for k in range(tally[TOUCHED]):
        short_loop()
        if plan.spare[route_in(plan, plan.touched[k])[w.KIND]] < 0:
            return False
    if tally[USED] > tally[MOST_USED] or (
        tally[ALL_GAPS] > tally[GAPS_BEFORE] and tally[MODE] != ACROSS_GAPS
    ):
        return False
    if tally[MODE] == w.SQUEEZING and (tally[NEWLY_ABSENT] < 0 or tally[PRICES]):
        return tally[NEWLY_ABSENT] < 0 or tally[PRICES] < 0
    return added(plan) <= threshold and (added(plan) != 0 or below(dice, FIRST_GUEST - 2, PLATEAU_ODDS) == 0)


@step
def guest_for(day: Day, plan: Plan, k: int, dice: Bits) -> Guest:
    """The k-th of the queue."""
    manner, own, tally = draw(dice, LOTS), draw(dice, FIRST_GUEST + k), plan.tally
    lead, home = plan.queue[k] & 0xFFFF, plan.queue[k] >> 16
    may_open = day.header[w.TOLL] <= 1 or vehicle_of(day, 0)[w.MOST_RELOADS] > 0
    gap_price = NO_GAPS if quarter(manner, 0, 4) else 4 * tally[MEAN_EDGE]
    return Guest(
        lead,
        stop_of(day, lead)[w.PARTNER],
        home if home else -1,
        k == 0 and quarter(own, 0, 100) < BANS,
        k == 0 and may_open and quarter(own, 1, 100) < IS_ALONE,
        quarter(manner, 1, 100) >= WAIVES_FIXED,
        tally[WEIGHT] if tally[MODE] == ACROSS_GAPS else gap_price,
        256 if quarter(manner, 2, 100) < IS_CARELESS else BLINKS,
        own,
    )


@step
def wish_for(
    day: Day, plan: Plan, guest: Guest, near: Row, near_width: int, seed: int, is_eager: bool, threshold: int
) -> Wish:
    """A request that was left out has had no room elsewhere, so unless it is the seed, it tries the changed routes."""
    most = NO_GAPS // 2
    if plan.tally[MODE] != w.SQUEEZING and not day.p.missing_roads:
        most = min(most, threshold - added(plan))
    if plan.tally[MODE] != w.SQUEEZING and not is_eager:
        most = min(most, price_of(day, plan, guest.lead))
    if guest.home < 0:
        return Wish(near, near_width, ALL_ROUTES if guest.lead == seed else TOUCHED_ROUTES, NO_CHOICE, most)
    return Wish(
        near,
        near_width,
        NEAR_ROUTES,
        USUAL_DETOUR * plan.tally[MEAN_EDGE] * (2 if guest.partner else 1),
        most,
    )


@step
def attempt(day: Day, plan: Plan, near: Row, near_width: int, dice: Bits, threshold: int) -> bool:
    """Changes the plan, and returns whether to accept that. All lanes take part."""
    seed, bits = alone(prepare(day, plan, near, near_width, dice)), draw(dice, FIRST_GUEST - 1)
    retypes, is_eager = day.p.types > 1 and quarter(bits, 0, 100) < RETYPES, quarter(bits, 1, 100) < IS_EAGER
    allowed = NO_CHOICE if retypes else threshold  # other vehicles may yet save what it has lost
    for k in range(plan.tally[QUEUED] if seed >= 0 else 0):
        guest, offer, outcome = guest_for(day, plan, k, dice), Offer(-NO_CHOICE, 0), REFUSED
        wish = wish_for(day, plan, guest, near, near_width, seed, is_eager, allowed)
        for turn in range(TRIES + 1):
            offer = seek(day, plan, guest, wish, offer) if turn < TRIES else Offer(0, NO_CHOICE)
            outcome = alone(settle(day, plan, guest, offer.place, allowed))
            if outcome != REFUSED:
                break
        if outcome == FAILED:
            return False
    return seed >= 0 and alone(conclude(day, plan, dice, retypes, threshold)) != 0
