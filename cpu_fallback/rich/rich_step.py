"""One step of ruin and recreate on a rich plan. Twin of kernels/rich/rich_step.cuh."""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, offset, short_loop, step
from ..core.rng import below, draw, quarter
from ..rules.rules import Terms, prize_of
from .insertion import NO_GAPS, Guest, best_offer, cheapest_type, insert, offer
from .linked_routes import (
    COST,
    HELD,
    KIND,
    MISSING,
    MOST_QUEUED,
    PENALTY,
    PLACE,
    PREV,
    QUEUED,
    ROUTE,
    TOUCHED,
    Rings,
    Roll,
    forget,
    get,
    is_sound,
    retype,
    route_at,
    touch,
)
from .rich_ruin import (
    CUSTOMERS,
    MANNER,
    SEED,
    SIZES,
    VEHICLE,
    anchor,
    draw_kind,
    enlarge,
    enqueue,
    line_up,
    reshape,
    ruin,
)

MOST_INVITED = 24  # from the pool; it takes many to pay for a new route
NEAREST = 16  # neighbours; the others are tried if these offer no place within a mean edge
# Chances, in percent.
SEEKS_MISSING = 20  # the seed is a required customer that is left out
RETYPES, RETYPES_IF_BARS = 20, 8  # each changed route ends with its cheapest vehicle
ENLARGES = 30  # in such a step, the ruined routes first take larger ones
WHOLE_ROUTE, WHOLE_ROUTE_IF_ENLARGED = 5, 50  # the first string is all of its route
IS_EAGER = 20  # customers are placed even where that costs more than leaving them out
OPENS, OPENS_FROM_POOL = 4, 15  # the first customer opens a route
BANS = 60  # it may not return to its own
WAIVES_FIXED = 50  # an empty route is offered without its fixed cost


class Setting(NamedTuple):
    """What the steps of a round have in common."""

    near: Array
    count: int  # of neighbours
    links: Array  # of the kept plan
    hardness: Array  # of each customer, in sixteenths of the weight
    weight: int  # about the price of leaving a required customer out; 0 if none may be
    missing: int
    empty: int  # a route, or 0
    longest: int  # string
    mean_edge: int
    bonus: int  # on every prize, since a warm route is wasteful, and closes far more easily than it opens
    has_prizes: bool


@step
def is_wanting(terms: Terms, rings: Rings, at: int) -> bool:
    return get(rings, at, ROUTE) == 0 and prize_of(terms, get(rings, at, PLACE)) == t.REQUIRED


@step
def price_of(terms: Terms, rings: Rings, setting: Setting, at: int) -> Any:
    """Of leaving a customer out."""
    prize = prize_of(terms, get(rings, at, PLACE))
    if prize != t.REQUIRED:
        return prize + setting.bonus
    return setting.weight * setting.hardness[at] >> 4 if setting.weight else prize


@step
def pool(terms: Terms, rings: Rings, setting: Setting, at: int, sign: int) -> None:
    """Book that a customer joins the pool (1) or leaves it (-1)."""
    prize = prize_of(terms, get(rings, at, PLACE))
    lost = prize * (prize != t.REQUIRED)
    rings.tally[COST] += sign * lost
    rings.tally[PENALTY] += sign * (price_of(terms, rings, setting, at) - lost)
    rings.tally[MISSING] += sign * (prize == t.REQUIRED)


@step
def draw_seed(terms: Terms, rings: Rings, roll: Roll, setting: Setting, dice: Any) -> int:
    """While required customers are left out, it is often one of those."""
    first = roll.slots + 1
    seed = first + below(dice, SEED, roll.ids - first)
    if setting.missing and quarter(draw(dice, SEED), 0, 100) < SEEKS_MISSING:
        while not is_wanting(terms, rings, seed):
            seed = seed + 1 if seed + 1 < roll.ids else first
    return seed


@step
def invite(
    terms: Terms, rings: Rings, roll: Roll, setting: Setting, seed: int, near: Array, most: int
) -> None:
    """Queue the customers of the pool that are nearest to `seed`."""
    for k in range(-1, setting.count):
        short_loop()
        at = np.int64(roll.local[near[k]]) if k >= 0 else seed
        if at and not get(rings, at, ROUTE) and rings.tally[QUEUED] < most:
            touch(rings, at)
            enqueue(rings, at)
            pool(terms, rings, setting, at, -1)


@step
def prepare(
    p: Problem,
    terms: Terms,
    rings: Rings,
    roll: Roll,
    setting: Setting,
    dice: Any,
    keys: Array,
    retypes: bool,
) -> int:
    """All of a step before its customers are placed. Returns the empty route on offer, or 0; -1 if the step fails."""
    forget(rings)
    seed, bits, empty = draw_seed(terms, rings, roll, setting, dice), draw(dice, VEHICLE), setting.empty
    place, home = get(rings, seed, PLACE), get(rings, seed, ROUTE)
    near = offset(setting.near, place * setting.count)
    if setting.has_prizes or setting.missing:
        invite(terms, rings, roll, setting, seed, near, 1 + quarter(bits, 2, MOST_INVITED))
    enlarges = retypes and quarter(bits, 3, 100) < ENLARGES
    whole = WHOLE_ROUTE_IF_ENLARGED if enlarges else WHOLE_ROUTE
    strings = ruin(p, terms, rings, roll, seed, near, setting.count, setting.longest, dice, whole)
    if enlarges:
        enlarge(p, terms, rings, strings, place, draw(dice, SIZES))
    drawn = route_at(p, rings, home)[KIND] if home and quarter(bits, 0, 2) else quarter(bits, 1, p.types)
    kind = draw_kind(p, terms, rings, place, drawn) if empty else -1
    if kind >= 0:
        retype(p, terms, rings, empty, kind)
    empty *= kind >= 0
    if strings and not reshape(p, terms, rings, strings, empty, place, dice):
        return -1
    for k in range(rings.tally[TOUCHED]):
        short_loop()
        if rings.touched[k] <= roll.slots and rings.touched[k] != empty:
            anchor(rings, rings.touched[k])
            anchor(rings, get(rings, rings.touched[k], PREV))
    if empty:
        anchor(rings, empty)
    line_up(p, terms, rings, get(rings, home or empty, PLACE) if home or empty else 0, dice, keys)
    return empty


@step
def seek(
    p: Problem,
    terms: Terms,
    rings: Rings,
    roll: Roll,
    setting: Setting,
    guest: Guest,
    home: int,
    places: Array,
) -> Any:
    """A guest's best offer. A required customer from the pool looks everywhere."""
    is_anywhere = not home and prize_of(terms, guest.place) == t.REQUIRED
    near = offset(setting.near, guest.place * setting.count)
    cost, after, count = NO_CHOICE, 0, -1 if is_anywhere else min(NEAREST, setting.count)
    for _ in range(2):
        short_loop()
        cost, after = best_offer(p, terms, rings, roll, guest, near, count, places, cost, after)
        if is_anywhere or cost <= setting.mean_edge:
            break
        near, count = offset(near, count), setting.count - count
    return cost, after


@step
def seat(
    p: Problem, terms: Terms, rings: Rings, setting: Setting, guest: Guest, best: Any, is_eager: bool
) -> bool:
    """Give a guest the place on offer, or leave it out. Returns whether the step can go on."""
    (cost, after), price = best, price_of(terms, rings, setting, guest.at)
    if after and (cost <= price or is_eager):
        touch(rings, get(rings, after, ROUTE))
        insert(p, terms, rings, guest, after)
        return True
    if price != t.REQUIRED:
        touch(rings, guest.at)
        pool(terms, rings, setting, guest.at, 1)
    return price != t.REQUIRED


@step
def conclude(p: Problem, terms: Terms, rings: Rings, roll: Roll, links: Array, retypes: bool) -> bool:
    """Returns whether every route that has changed is sound. A step that takes a vehicle touches id 0."""
    takes = False
    for k in range(rings.tally[TOUCHED]):
        head = np.int64(rings.touched[k])
        if head <= roll.slots:
            if not (cheapest_type(p, terms, rings, head) if retypes else is_sound(p, terms, rings, head)):
                return False
            held = route_at(p, rings, head)[HELD]
            takes |= held > 0 and (links[head] == head or links[roll.ids + head] != held - 1)
    if takes:
        touch(rings, 0)
    return True


@step
def attempt(
    p: Problem, terms: Terms, rings: Rings, roll: Roll, setting: Setting, dice: Any, threshold: int, work: Any
) -> bool:
    """Change `rings`, and return whether to accept that."""
    manner, more = draw(dice, MANNER), draw(dice, CUSTOMERS + MOST_QUEUED)
    retypes = p.types > 1 and quarter(manner, 1, 100) < (RETYPES_IF_BARS if terms.has_bars else RETYPES)
    empty = prepare(p, terms, rings, roll, setting, dice, work.keys, retypes)
    if empty < 0:
        return False
    gap_price = NO_GAPS if quarter(manner, 3, 4) else 4 * setting.mean_edge
    pays_fixed = quarter(more, 2, 100) >= WAIVES_FIXED
    for k in range(rings.tally[QUEUED]):
        at, home = np.int64(rings.queue[k] & 0xFFFF), np.int64(rings.queue[k] >> 16)
        banned, blink = home if k == 0 and quarter(more, 1, 100) < BANS else 0, quarter(draw(more, k), 0, 64)
        guest = Guest(at, get(rings, at, PLACE), banned, blink, gap_price, pays_fixed)
        best = seek(p, terms, rings, roll, setting, guest, home, work.places)
        opens = k == 0 and empty > 0 and quarter(more, 0, 100) < (OPENS if home else OPENS_FROM_POOL)
        if opens and offer(p, terms, rings, guest, empty, NO_CHOICE) < NO_CHOICE:
            best = 0, empty
        if not seat(p, terms, rings, setting, guest, best, quarter(manner, 2, 100) < IS_EAGER):
            return False
        if not retypes and rings.tally[COST] + rings.tally[PENALTY] > threshold:
            return False
    is_well = conclude(p, terms, rings, roll, setting.links, retypes)
    return is_well and rings.tally[COST] + rings.tally[PENALTY] <= threshold
