"""One step of ruin and recreate on a rich plan. Twin of kernels/rich/rich_step.cuh."""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import offset, short_loop, step
from ..core.rng import below, quarter
from ..rules.rules import Rules, prize_of, type_of
from .draft import (
    ANCHORS,
    FIRST_GUEST,
    FIRST_ORDER,
    LOTS,
    MANNER,
    MOST_ROUTES,
    PRICES,
    QUEUED,
    ROUTES,
    SEED,
    SHAPE,
    SIZES,
    TOUCHED,
    VEHICLE,
    Dice,
    Draft,
    Setting,
    anchor,
    begin,
    is_wanting,
    price_of,
    thrown,
    touch,
)
from .insertion import (
    NO_GAPS,
    Guest,
    best_offer,
    cheapest_type,
    has_room,
    insert,
    is_drivable,
    list_places,
    offer,
)
from .linked_routes import retype
from .links import GAPS, KIND, NODE, PREV, ROUTE, LinkedRoutes, LocalIds, get, route_at
from .rich_ruin import draw_kind, invite, line_up, reshape, ruin

NEAREST = 16  # neighbours; the others are tried if these offer no place within a mean edge
PLATEAU_ODDS = 8  # one in this many steps that change no cost is kept; most have rebuilt the same plan
# Chances, in percent.
SEEKS_MISSING = 20  # the seed is a required customer that is left out
RETYPES, RETYPES_IF_BARS = 20, 8  # each changed route ends with its cheapest vehicle
ENLARGES = 30  # in such a step, the ruined routes first take larger ones
WHOLE_ROUTE, WHOLE_ROUTE_IF_ENLARGED = 5, 50  # the first string is all of its route
IS_EAGER = 20  # customers are placed even where that costs more than leaving them out
OPENS, OPENS_FROM_POOL = 4, 15  # the first customer opens a route
BANS = 60  # it may not return to its own
WAIVES_FIXED = 50  # an empty route is offered without its fixed cost


@step
def draw_seed(rules: Rules, plan: LinkedRoutes, ids: LocalIds, setting: Setting, dice: Dice) -> int:
    """While required customers are left out, it is often one of those."""
    first = ids.slots + 1
    seed = first + below(dice.own, SEED, ids.count - first)
    if setting.missing and quarter(thrown(dice, SEED), 0, 100) < SEEKS_MISSING:
        while not is_wanting(rules, plan, seed):
            seed = seed + 1 if seed + 1 < ids.count else first
    return seed


@step
def choose_vehicles(
    p: Problem,
    rules: Rules,
    plan: LinkedRoutes,
    setting: Setting,
    draft: Draft,
    enlarged: int,
    node: int,
    home: int,
    dice: Dice,
) -> int:
    """The first `enlarged` ruined routes each take a free vehicle, drawn at random, if that is larger.

    Then an empty route takes one that may serve `node`. Returns that route, or 0.
    """
    bits = thrown(dice, VEHICLE)
    for k in range(enlarged + (setting.empty > 0)):
        short_loop()
        head = get(plan, np.int64(draft.anchors[k]), ROUTE) if k < enlarged else setting.empty
        own, drawn = route_at(rules, plan, head)[KIND], quarter(bits, 1, p.types)
        if k < enlarged:
            drawn = quarter(thrown(dice, SIZES), k, p.types)
        elif home and quarter(bits, 0, 2):
            drawn = route_at(rules, plan, home)[KIND]
        kind = draw_kind(p, rules, plan, node, drawn)
        if kind < 0 or (k < enlarged and type_of(rules, kind)[t.LIMITS] <= type_of(rules, own)[t.LIMITS]):
            continue
        if kind != own:
            retype(p, rules, plan, head, kind)
        if k == enlarged:
            touch(draft, head, True)
            return head
    return 0


@step
def prepare(
    p: Problem,
    rules: Rules,
    plan: LinkedRoutes,
    ids: LocalIds,
    setting: Setting,
    draft: Draft,
    dice: Dice,
    retypes: bool,
) -> int:
    """All of a step before its customers are placed. Returns the empty route on offer, or 0; -1 if the step fails."""
    begin(plan, draft)
    seed = draw_seed(rules, plan, ids, setting, dice)
    node, home = get(plan, seed, NODE), get(plan, seed, ROUTE)
    near = offset(setting.near, node * setting.count)
    if setting.has_prizes or setting.missing:
        invite(rules, plan, ids, setting, draft, seed, near, dice)
    enlarges = retypes and quarter(thrown(dice, SHAPE), 3, 100) < ENLARGES
    whole = WHOLE_ROUTE_IF_ENLARGED if enlarges else WHOLE_ROUTE
    strings = ruin(p, rules, plan, ids, setting, draft, seed, near, dice, whole)
    empty = choose_vehicles(p, rules, plan, setting, draft, min(strings, 4) * enlarges, node, home, dice)
    if strings and not reshape(p, rules, plan, setting, draft, strings, empty, node, dice):
        return -1
    for k in range(draft.tally[TOUCHED]):
        short_loop()
        head = np.int64(draft.touched[k])
        if head <= ids.slots:
            anchor(draft, head)
        if head <= ids.slots and head != empty:
            anchor(draft, get(plan, head, PREV))
    line_up(p, rules, plan, draft, get(plan, home or empty, NODE) if home or empty else 0, dice)
    return empty


@step
def seek(
    p: Problem,
    rules: Rules,
    plan: LinkedRoutes,
    ids: LocalIds,
    setting: Setting,
    draft: Draft,
    guest: Guest,
    home: int,
) -> Any:
    """A guest's best offer, after an anchor or beside a neighbour.

    A required one that was left out looks everywhere.
    """
    is_anywhere, listed = not home and prize_of(rules, guest.node) == t.REQUIRED, 0
    for k in range(draft.tally[ANCHORS]):
        short_loop()
        draft.places[listed] = draft.anchors[k]
        listed += has_room(rules, plan, guest, np.int64(draft.anchors[k]))
    near = offset(setting.near, guest.node * setting.count)
    cost, after, count = NO_CHOICE, 0, -1 if is_anywhere else min(NEAREST, setting.count)
    for _ in range(2):
        short_loop()
        listed += list_places(rules, plan, ids, guest, near, count, offset(draft.places, listed))
        cost, after = best_offer(p, rules, plan, guest, draft.places, listed, cost, after)
        if is_anywhere or cost <= setting.mean_edge:
            break
        near, count, listed = offset(near, count), setting.count - count, 0
    return cost, after


@step
def added(
    p: Problem, rules: Rules, plan: LinkedRoutes, ids: LocalIds, setting: Setting, draft: Draft, gaps: Any
) -> Any:
    """What the step has added to the plan's cost and prices. `gaps` are the missing roads of each kept route."""
    total = plan.change[0] + draft.tally[PRICES]
    for k in range(draft.tally[TOUCHED] if p.missing_roads and setting.gap_weight else 0):
        short_loop()
        head = np.int64(draft.touched[k])
        total += (
            setting.gap_weight * (route_at(rules, plan, head)[GAPS] - gaps[head]) if head <= ids.slots else 0
        )
    return total


@step
def attempt(
    p: Problem,
    rules: Rules,
    plan: LinkedRoutes,
    ids: LocalIds,
    setting: Setting,
    draft: Draft,
    dice: Dice,
    threshold: int,
    gaps: Any,
) -> bool:
    """Change the plan, and return whether to accept that."""
    manner, first, allows_gaps = thrown(dice, MANNER), thrown(dice, FIRST_GUEST), setting.gap_weight > 0
    retypes = p.types > 1 and quarter(thrown(dice, SHAPE), 2, 100) < (
        RETYPES_IF_BARS if rules.bar_words else RETYPES
    )
    empty = prepare(p, rules, plan, ids, setting, draft, dice, retypes)
    if empty < 0:
        return False
    gap_price = setting.gap_weight or (NO_GAPS if quarter(manner, 3, 4) else 4 * setting.mean_edge)
    is_eager, pays_fixed = quarter(manner, 1, 100) < IS_EAGER, quarter(manner, 2, 100) >= WAIVES_FIXED
    for k in range(draft.tally[QUEUED]):
        at, home = np.int64(draft.queue[k] & 0xFFFF), np.int64(draft.queue[k] >> 16)
        banned = home if k == 0 and quarter(first, 1, 100) < BANS else 0
        blink = quarter(thrown(dice, FIRST_ORDER + k), 2, 64)
        guest = Guest(at, get(plan, at, NODE), banned, blink, gap_price, pays_fixed)
        cost, after = seek(p, rules, plan, ids, setting, draft, guest, home)
        opens = k == 0 and empty > 0 and quarter(first, 0, 100) < (OPENS if home else OPENS_FROM_POOL)
        if opens and offer(p, rules, plan, guest, empty, NO_CHOICE) < NO_CHOICE:
            cost, after = -NO_CHOICE, empty
        price = price_of(rules, plan, setting, at)
        if after and (cost <= price or is_eager):
            head = get(plan, after, ROUTE)
            # Without missing roads an offer is never more than what it adds, so a step can fail before it is taken.
            is_lost = (
                not (retypes or p.missing_roads) and plan.change[0] + draft.tally[PRICES] + cost > threshold
            )
            if is_lost or (draft.tally[ROUTES] == MOST_ROUTES and not draft.is_touched[head]):
                return False
            touch(draft, head, True)
            insert(p, rules, plan, guest, after)
        elif price == t.REQUIRED:
            return False
        else:
            touch(draft, at, False)
            draft.tally[PRICES] += price
        if not retypes and added(p, rules, plan, ids, setting, draft, gaps) > threshold:
            return False
    for k in range(draft.tally[TOUCHED] if retypes else 0):
        head = np.int64(draft.touched[k])
        if head <= ids.slots and not cheapest_type(p, rules, plan, head, allows_gaps):
            return False
    total = added(p, rules, plan, ids, setting, draft, gaps)
    if total > threshold or (total == 0 and quarter(thrown(dice, LOTS), 1, PLATEAU_ODDS)):
        return False
    for k in range(0 if retypes else draft.tally[TOUCHED]):
        head = np.int64(draft.touched[k])
        if head <= ids.slots and not is_drivable(p, rules, plan, head, allows_gaps):
            return False
    return True
