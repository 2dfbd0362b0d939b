"""The first half of a step on a rich plan: strings leave, and routes change shape.

Twin of kernels/rich/rich_ruin.cuh.
"""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, short_loop, step
from ..core.problem import distance
from ..core.rng import below, draw, quarter
from ..rules.rules import Terms, is_barred, type_of, visit
from .linked_routes import (
    AHEAD,
    ANCHORS,
    BEHIND,
    KIND,
    MOST_QUEUED,
    NEXT,
    PLACE,
    PREV,
    QUEUED,
    ROOM,
    ROUTE,
    SIZE,
    Rings,
    Roll,
    account,
    bars,
    book,
    book_leg,
    get,
    is_sound,
    link,
    put,
    retrace,
    retype,
    route_at,
    span_at,
    sweep,
    touch,
)

# The draws of a step. One for each string follows, and then one for each customer.
SEED, SHAPE, MOVE, MANNER, LOTS, VEHICLE, SIZES, STRINGS = range(8)
MOST_STRINGS = 8
CUSTOMERS = STRINGS + MOST_STRINGS
LONGEST_STRING, MEAN_REMOVED, MOST_REMOVED, LONGEST_STAY, MOST_SHED = 10, 12, 32, 10, 8
# Chances, in percent.
STAYS = 50  # a stretch within a string stays
SPARES_BARRED = 70  # the routes that may not serve the seed stay whole
TAILS, SPLITS = 25, 6  # two routes swap their tails; a route gives its tail to an empty one
TRADES, CHANGES = 4, 4  # two routes swap their vehicles; a route takes a free one


@step
def anchor(rings: Rings, at: int) -> None:
    rings.anchors[rings.tally[ANCHORS]] = at
    rings.tally[ANCHORS] += 1


@step
def enqueue(rings: Rings, at: int) -> None:
    rings.queue[rings.tally[QUEUED]] = get(rings, at, ROUTE) << 16 | at
    put(rings, at, ROUTE, 0)
    rings.tally[QUEUED] += 1


@step
def remove(p: Problem, terms: Terms, rings: Rings, head: int, a: int, count: int) -> None:
    """Up to `count` customers after `a`."""
    at = get(rings, a, NEXT)
    book_leg(p, rings, head, a, -1)
    while count > 0 and at != head:
        book_leg(p, rings, head, at, -1)
        book(p, terms, rings, head, get(rings, at, PLACE), -1)
        enqueue(rings, at)
        count, at = count - 1, get(rings, at, NEXT)
    link(p, terms, rings, a, at)
    book_leg(p, rings, head, a, 1)
    sweep(p, terms, rings, head, a, at)
    account(p, terms, rings, head)


@step
def remove_string(p: Problem, terms: Terms, rings: Rings, at: int, longest: int, bits: Any) -> None:
    """One around `at`, of which a stretch may stay (Christiaens and Vanden Berghe 2020); all of the route if 0."""
    head = get(rings, at, ROUTE)
    size = route_at(p, rings, head)[SIZE]
    length = 1 + quarter(bits, 0, min(size, longest)) if longest else size
    length = min(length, MOST_REMOVED - rings.tally[QUEUED])
    is_split = 1 < length < size and quarter(bits, 1, 100) < STAYS
    stays = 1 + quarter(bits, 2, min(size - length, LONGEST_STAY)) if is_split else 0
    a = get(rings, at, PREV)
    for _ in range(quarter(bits, 3, length + stays) if longest else size):
        short_loop()
        a = get(rings, a, PREV) if a != head else a
    touch(rings, head)
    anchor(rings, a)
    for share in (length // 2, length - length // 2) if stays else (length, 0):
        if share:
            remove(p, terms, rings, head, a, share)
        for _ in range(stays):
            short_loop()
            a = get(rings, a, NEXT) if get(rings, a, NEXT) != head else a


@step
def ruin(
    p: Problem,
    terms: Terms,
    rings: Rings,
    roll: Roll,
    seed: int,
    near: Array,
    count: int,
    longest: int,
    dice: Any,
    whole: int,
) -> int:
    """Strings from the routes around `seed`. Returns their number; the first anchors are where they were.

    `whole` is the chance, in percent, that the first is all of its route.
    """
    shape, strings = draw(dice, SHAPE), 0
    further = quarter(shape, 0, 4096) * (4 * MEAN_REMOVED - 1 - longest) // (1 + longest) >> 12
    wanted = min(MOST_STRINGS, 1 + further)
    spares, place = terms.has_bars and quarter(shape, 2, 100) < SPARES_BARRED, get(rings, seed, PLACE)
    for k in range(-1, count):
        at = np.int64(roll.local[near[k]]) if k >= 0 else seed
        head = get(rings, at, ROUTE)
        if head and not rings.is_touched[head] and not (spares and bars(p, terms, rings, head, place)):
            is_whole = strings == 0 and quarter(shape, 1, 100) < whole
            remove_string(p, terms, rings, at, 0 if is_whole else longest, draw(dice, STRINGS + strings))
            strings += 1
            if strings == wanted or rings.tally[QUEUED] >= MOST_REMOVED:
                break
    return strings


@step
def exchange(p: Problem, terms: Terms, rings: Rings, x: int, y: int) -> None:
    """Two routes swap what follows `x` and `y`."""
    heads = get(rings, x, ROUTE), get(rings, y, ROUTE)
    firsts = get(rings, x, NEXT), get(rings, y, NEXT)
    lasts = get(rings, heads[0], PREV), get(rings, heads[1], PREV)
    for side in range(2):
        short_loop()
        a, other = y if side else x, 1 - side
        if firsts[other] != heads[other]:
            link(p, terms, rings, a, firsts[other])
            a = lasts[other]
        link(p, terms, rings, a, heads[side])


@step
def reverse(p: Problem, terms: Terms, rings: Rings, a: int, last: int) -> None:
    """The customers after `a`, through `last`."""
    stop, end = a, get(rings, last, NEXT)
    while last != stop:
        before = get(rings, last, PREV)
        link(p, terms, rings, a, last)
        a, last = last, before
    link(p, terms, rings, a, end)


@step
def shed(p: Problem, terms: Terms, rings: Rings, head: int, a: int) -> None:
    """Remove customers after `a`, or else the last ones, while the route is overloaded. It is traced again."""
    retrace(p, terms, rings, head)
    for _ in range(MOST_SHED):
        if route_at(p, rings, head)[ROOM] >= 0 or rings.tally[QUEUED] == MOST_QUEUED:
            return
        a = a if get(rings, a, NEXT) != head else get(rings, a, PREV)
        remove(p, terms, rings, head, a, 1)


@step
def draw_kind(p: Problem, terms: Terms, rings: Rings, place: int, drawn: int) -> int:
    """From `drawn` on, the first type that is free and may serve `place`; or -1."""
    for k in range(p.types):
        short_loop()
        kind = drawn + k - p.types * (drawn + k >= p.types)
        if rings.spare[kind + 1] > 0 and not is_barred(p, type_of(terms, kind), place):
            return kind
    return -1


@step
def enlarge(p: Problem, terms: Terms, rings: Rings, strings: int, place: int, bits: Any) -> None:
    """Each ruined route takes a free vehicle, drawn at random, if that is larger."""
    for k in range(min(strings, 4)):
        head = get(rings, np.int64(rings.anchors[k]), ROUTE)
        kind = draw_kind(p, terms, rings, place, quarter(bits, k, p.types))
        own = route_at(p, rings, head)[KIND]
        if kind >= 0 and type_of(terms, kind)[t.CAPACITY] > type_of(terms, own)[t.CAPACITY]:
            retype(p, terms, rings, head, kind)


@step
def may_cross(terms: Terms, rings: Rings, x: int, y: int) -> bool:
    return not terms.is_timed or (
        span_at(rings, x, AHEAD).ready <= span_at(rings, get(rings, y, NEXT), BEHIND).due
        and span_at(rings, y, AHEAD).ready <= span_at(rings, get(rings, x, NEXT), BEHIND).due
    )


@step
def reshape(p: Problem, terms: Terms, rings: Rings, strings: int, empty: int, place: int, dice: Any) -> bool:
    """At times two routes swap their tails or vehicles, a route splits, or it takes another vehicle.

    Returns whether the step can go on.
    """
    bits, x = draw(dice, MOVE), np.int64(rings.anchors[0])
    lot, head = quarter(bits, 0, 100), get(rings, x, ROUTE)
    y = np.int64(rings.anchors[1 + quarter(bits, 1, strings - 1)]) if strings > 1 else 0
    other = get(rings, y, ROUTE)
    if lot < TAILS + SPLITS:
        y, other = (y, other) if lot < TAILS else (empty, empty)
        if y and not terms.is_timed and quarter(bits, 2, 2):
            tail = get(rings, y, NEXT)
            reverse(p, terms, rings, other, get(rings, other, PREV))
            y = tail
        if not y or not may_cross(terms, rings, x, y):
            return True
        exchange(p, terms, rings, x, y)
    elif lot < TAILS + SPLITS + TRADES + CHANGES and p.types > 1:
        own = route_at(p, rings, head)[KIND]
        other = other if lot < TAILS + SPLITS + TRADES else 0
        kind = (
            route_at(p, rings, other)[KIND]
            if other
            else draw_kind(p, terms, rings, place, quarter(bits, 2, p.types))
        )
        if kind < 0 or kind == own:
            return True
        for side in range(1 + (other > 0)):
            retype(p, terms, rings, other if side else head, own if side else kind)
    else:
        return True
    is_well = True
    for side in range(1 + (other > 0)):
        touch(rings, other if side else head)
        shed(p, terms, rings, other if side else head, y if side else x)
        is_well = is_well and is_sound(p, terms, rings, other if side else head)
    return is_well


@step
def line_up(p: Problem, terms: Terms, rings: Rings, depot: int, dice: Any, keys: Array) -> None:
    """Order the queue: at random, heaviest, farthest or nearest first, or by the windows."""
    rule = quarter(draw(dice, MANNER), 0, 15 if terms.is_timed else 11)
    for k in range(rings.tally[QUEUED]):
        entry = rings.queue[k]
        place = get(rings, entry & 0xFFFF, PLACE)
        own = visit(terms, place)
        if rule < 4:
            key = below(dice, CUSTOMERS + k, 1 << 30)
        elif rule < 8:
            key = -p.demand[place]
        elif rule < 11:
            key = distance(p, depot, place) * (1 if rule == 10 else -1)
        else:
            key = own.ready if rule == 11 else -own.due if rule == 12 else own.due - own.ready
        while k and keys[k - 1] > key:
            keys[k], rings.queue[k] = keys[k - 1], rings.queue[k - 1]
            k -= 1
        keys[k], rings.queue[k] = key, entry
