"""The first half of a step on a rich plan: strings leave, and routes change shape.

Twin of kernels/rich/rich_ruin.cuh.
"""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, short_loop, step
from ..core.problem import distance
from ..core.rng import quarter
from ..rules.rules import Rules, is_barred, node_of
from .draft import (
    FIRST_LENGTH,
    FIRST_ORDER,
    FIRST_STRING,
    INVITED,
    LOTS,
    MANNER,
    MOST_QUEUED,
    MOVE,
    PRICES,
    QUEUED,
    SHAPE,
    Dice,
    Draft,
    Setting,
    anchor,
    enqueue,
    price_of,
    thrown,
    touch,
)
from .linked_routes import account, count_road, count_stop, is_sound, retype
from .linked_segments import clashes_between
from .links import KIND, NEXT, NODE, PREV, ROOM, ROUTE, SIZE, LinkedRoutes, LocalIds, get, link, route_at

AROUND = 32  # the seed and its nearest neighbours, among whom strings start and customers are invited
MOST_STRINGS, LONGEST_STRING, MEAN_REMOVED, LONGEST_STAY, MOST_SHED = 8, 10, 12, 10, 8
MOST_INVITED = 24  # of those left out; it takes many to pay for a new route
FAR = (1 << 17) - 1  # the greatest rank in the order of the queue
# Chances, in percent.
STAYS = 50  # a stretch within a string stays
SPARES_BARRED = 70  # the routes that may not serve the seed stay whole
TAILS, SPLITS = 25, 6  # two routes swap their tails; a route gives its tail to an empty one
TRADES, CHANGES = 4, 4  # two routes swap their vehicles; a route takes a free one


@step
def invite(
    rules: Rules,
    plan: LinkedRoutes,
    ids: LocalIds,
    setting: Setting,
    draft: Draft,
    seed: int,
    near: Array,
    dice: Dice,
) -> None:
    """Queue some of the customers around the seed that are left out."""
    most = 1 + quarter(thrown(dice, INVITED), 0, MOST_INVITED)
    for k in range(-1, min(AROUND - 1, setting.count)):
        short_loop()
        at = np.int64(ids.of_node[near[k]]) if k >= 0 else seed
        if at and not get(plan, at, ROUTE) and draft.tally[QUEUED] < most:
            touch(draft, at, False)
            enqueue(plan, draft, at)
            draft.tally[PRICES] -= price_of(rules, plan, setting, at)


@step
def remove(p: Problem, rules: Rules, plan: LinkedRoutes, draft: Draft, head: int, a: int, count: int) -> Any:
    """Up to `count` customers after `a`. Returns the id that then follows it. The route must be accounted for."""
    route, at = route_at(rules, plan, head), get(plan, a, NEXT)
    count_road(plan, route, a, -1)
    while count > 0 and at != head:
        count_road(plan, route, at, -1)
        count_stop(rules, route, get(plan, at, NODE), -1)
        enqueue(plan, draft, at)
        count, at = count - 1, get(plan, at, NEXT)
    link(p, rules, plan, a, at)
    count_road(plan, route, a, 1)
    return at


@step
def remove_string(
    p: Problem,
    rules: Rules,
    plan: LinkedRoutes,
    draft: Draft,
    at: int,
    longest: int,
    bits: Any,
    length_bits: Any,
) -> None:
    """A string around `at`, of which a stretch may stay (Christiaens and Vanden Berghe 2020).

    If `longest` is 0, it is all of the route.
    """
    head = get(plan, at, ROUTE)
    size = route_at(rules, plan, head)[SIZE]
    length = 1 + quarter(length_bits, 0, min(size, longest)) if longest else size
    length = min(length, MOST_QUEUED - draft.tally[QUEUED])
    is_split = 1 < length < size and quarter(bits, 0, 100) < STAYS
    stays = 1 + quarter(bits, 1, min(size - length, LONGEST_STAY)) if is_split else 0
    first = get(plan, at, PREV)
    for _ in range(quarter(bits, 2, length + stays) if longest else size):
        short_loop()
        first = get(plan, first, PREV) if first != head else first
    touch(draft, head, True)
    anchor(draft, first)
    a = b = first
    for share in (length // 2, length - length // 2) if stays else (length, 0):
        if share:
            b = remove(p, rules, plan, draft, head, a, share)
        for _ in range(stays):
            short_loop()
            a = get(plan, a, NEXT) if get(plan, a, NEXT) != head else a
    account(p, rules, plan, head, first, b)


@step
def ruin(
    p: Problem,
    rules: Rules,
    plan: LinkedRoutes,
    ids: LocalIds,
    setting: Setting,
    draft: Draft,
    seed: int,
    near: Array,
    dice: Dice,
    whole: int,
) -> int:
    """Strings from the routes around `seed`. Returns their number; the first anchors are where they were.

    `whole` is the chance, in percent, that the first is all of its route.
    """
    shape, longest, strings = thrown(dice, SHAPE), setting.longest, 0
    further = quarter(shape, 0, 4096) * (4 * MEAN_REMOVED - 1 - longest) // (1 + longest) >> 12
    wanted, node = min(MOST_STRINGS, 1 + further), get(plan, seed, NODE)
    spares = rules.bar_words > 0 and quarter(thrown(dice, LOTS), 2, 100) < SPARES_BARRED
    for k in range(-1, min(AROUND - 1, setting.count)):
        at = np.int64(ids.of_node[near[k]]) if k >= 0 else seed
        head = get(plan, at, ROUTE)
        if (
            not head
            or draft.is_touched[head]
            or (spares and is_barred(rules, route_at(rules, plan, head)[KIND], node))
        ):
            continue
        is_whole = strings == 0 and quarter(shape, 1, 100) < whole
        bits, length_bits = thrown(dice, FIRST_STRING + strings), thrown(dice, FIRST_LENGTH + strings)
        remove_string(p, rules, plan, draft, at, 0 if is_whole else longest, bits, length_bits)
        strings += 1
        if strings == wanted or draft.tally[QUEUED] == MOST_QUEUED:
            break
    return strings


@step
def draw_kind(p: Problem, rules: Rules, plan: LinkedRoutes, node: int, drawn: int) -> int:
    """From `drawn` on, the first type that is free and may serve `node`; or -1."""
    for k in range(p.types):
        short_loop()
        kind = drawn + k - p.types * (drawn + k >= p.types)
        if plan.spare[kind + 1] > 0 and not is_barred(rules, kind, node):
            return kind
    return -1


@step
def exchange(p: Problem, rules: Rules, plan: LinkedRoutes, x: int, y: int) -> None:
    """Two routes swap what follows `x` and `y`."""
    heads = get(plan, x, ROUTE), get(plan, y, ROUTE)
    firsts = get(plan, x, NEXT), get(plan, y, NEXT)
    lasts = get(plan, heads[0], PREV), get(plan, heads[1], PREV)
    for side in range(2):
        short_loop()
        a, other = y if side else x, 1 - side
        if firsts[other] != heads[other]:
            link(p, rules, plan, a, firsts[other])
            a = lasts[other]
        link(p, rules, plan, a, heads[side])


@step
def reverse(p: Problem, rules: Rules, plan: LinkedRoutes, head: int) -> None:
    a, last = head, get(plan, head, PREV)
    while last != head:
        before = get(plan, last, PREV)
        link(p, rules, plan, a, last)
        a, last = last, before
    link(p, rules, plan, a, head)


@step
def shed(p: Problem, rules: Rules, plan: LinkedRoutes, draft: Draft, head: int, a: int) -> None:
    """Remove the customers after `a`, and then the last ones, while the route is past its first limit."""
    for _ in range(MOST_SHED):
        if route_at(rules, plan, head)[ROOM] >= 0 or draft.tally[QUEUED] == MOST_QUEUED:
            return
        a = a if get(plan, a, NEXT) != head else get(plan, a, PREV)
        account(p, rules, plan, head, a, remove(p, rules, plan, draft, head, a, 1))


@step
def reshape(
    p: Problem,
    rules: Rules,
    plan: LinkedRoutes,
    setting: Setting,
    draft: Draft,
    strings: int,
    empty: int,
    node: int,
    dice: Dice,
) -> bool:
    """At times two routes swap their tails or vehicles, a route splits, or it takes another vehicle.

    Returns whether the step can go on.
    """
    bits, x = thrown(dice, MOVE), np.int64(draft.anchors[0])
    lot, head = quarter(bits, 0, 100), get(plan, x, ROUTE)
    y = np.int64(draft.anchors[1 + quarter(bits, 1, strings - 1)]) if strings > 1 else 0
    other = get(plan, y, ROUTE)
    kinds = route_at(rules, plan, head)[KIND], route_at(rules, plan, other)[KIND]
    if lot < TAILS + SPLITS:
        y, other = (y, other) if lot < TAILS else (empty, empty)
        if not y:
            return True
        if p.rules[t.MAY_REVERSE] and quarter(bits, 2, 2):
            y = get(plan, y, NEXT)
            reverse(p, rules, plan, other)
        elif clashes_between(p, rules, (plan, x, get(plan, y, NEXT))) + clashes_between(
            p, rules, (plan, y, get(plan, x, NEXT))
        ):
            return True
        exchange(p, rules, plan, x, y)
        kinds = kinds[0], route_at(rules, plan, other)[KIND]
    elif lot < TAILS + SPLITS + TRADES + CHANGES and p.types > 1:
        other = other if lot < TAILS + SPLITS + TRADES else 0
        kind = kinds[1] if other else draw_kind(p, rules, plan, node, quarter(bits, 2, p.types))
        if kind < 0 or kind == kinds[0]:
            return True
        kinds = kind, kinds[0]
    else:
        return True
    is_well = True
    for side in range(1 + (other > 0)):
        short_loop()
        retype(p, rules, plan, other if side else head, kinds[side])
        shed(p, rules, plan, draft, other if side else head, y if side else x)
        is_well = is_well and is_sound(p, rules, plan, other if side else head, setting.gap_weight > 0)
    return is_well


@step
def line_up(p: Problem, rules: Rules, plan: LinkedRoutes, draft: Draft, depot: int, dice: Dice) -> None:
    """Order the queue: at random, by its first ranks, farthest first, nearest first, or by one of its other ranks."""
    rule = quarter(thrown(dice, MANNER), 0, 10 + p.rules[t.ORDERS])
    for k in range(draft.tally[QUEUED]):
        entry = draft.queue[k]
        node, rank = get(plan, entry & 0xFFFF, NODE), 0
        if 8 <= rule < 11:
            rank = min(FAR, distance(p, depot, node) >> p.near_shift) ^ (FAR if rule < 10 else 0)
        elif rule >= 4:
            rank = node_of(rules, node)[t.RANKS] >> 16 * max(0, rule - 10) & 0xFFFF
        key = (rank << 13) + (quarter(thrown(dice, FIRST_ORDER + k), 3, 256) << 5) + k
        while k and draft.keys[k - 1] > key:
            draft.keys[k], draft.queue[k] = draft.keys[k - 1], draft.queue[k - 1]
            k -= 1
        draft.keys[k], draft.queue[k] = key, entry
