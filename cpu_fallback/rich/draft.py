"""What a step on a rich plan has to go by, and what it has done so far.

Here a step changes the linked routes themselves, and `restore` undoes it. A warp has a draft beside a plan that it only
reads (kernels/rich/draft.cuh).
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ..compiler.jit import Array, short_loop, step
from ..core.rng import draw
from ..rules.rules import Rules, prize_of
from .links import NODE, ROUTE, LinkedRoutes, get, put

MOST_QUEUED, MOST_ROUTES, MOST_ANCHORS = 32, 16, 32
MOST_TOUCHED = MOST_QUEUED + MOST_ROUTES
# The tally of a step. PRICES is what it adds to those of the customers left out. The others are the sizes of its lists.
PRICES, QUEUED, TOUCHED, ROUTES, ANCHORS, TALLY = range(6)

# A step's draws. One for each string follows from FIRST_STRING on, and one for each customer from FIRST_ORDER on.
SEED, MANNER, LOTS, SHAPE, MOVE, VEHICLE, SIZES, FIRST_GUEST, FIRST_STRING = range(9)
FIRST_LENGTH, INVITED, FIRST_ORDER = 16, 24, 32


class Dice(NamedTuple):
    """The keys of a step's random numbers. All steps of a round share those that decide how long they take."""

    own: Any
    shared: Any


class Setting(NamedTuple):
    """What the steps of a round have in common."""

    near: Array
    count: int  # of neighbours
    hardness: Array  # of each customer, in sixteenths of the weight
    weight: int  # about the price of leaving a required customer out; 0 if none may be
    gap_weight: int  # the price of a missing road; 0 if a route may have none
    missing: int  # required customers
    empty: int  # a route, or 0
    longest: int  # string
    mean_edge: int
    bonus: int  # on every prize, since a warm route is wasteful, and closes far more easily than it opens
    has_prizes: bool


class Draft(NamedTuple):
    is_touched: Array
    touched: Array  # heads, and customers that were left out before the step or are now
    queue: Array  # customers to place, each with its old route << 16
    keys: Array  # by which they are ordered
    anchors: Array  # ids after which any of them is tried
    places: Array  # ids after which one of them is
    tally: Array


def new_draft(ids: int, neighbours: int) -> Draft:
    sizes = MOST_TOUCHED, MOST_QUEUED, MOST_QUEUED, MOST_ANCHORS, ids + 2 * neighbours + MOST_ANCHORS + 2
    lists = (np.zeros(size, np.int32) for size in sizes)
    return Draft._make([np.zeros(ids, np.int8), *lists, np.zeros(TALLY, np.int64)])


@step
def thrown(dice: Dice, which: int) -> Any:
    """The 64 bits of a draw."""
    return draw(dice.shared if which == SHAPE or FIRST_LENGTH <= which < FIRST_ORDER else dice.own, which)


@step
def begin(plan: LinkedRoutes, draft: Draft) -> None:
    for k in range(draft.tally[TOUCHED]):
        short_loop()
        draft.is_touched[draft.touched[k]] = 0
    for field in range(TALLY):
        draft.tally[field] = 0
    plan.change[0] = 0


@step
def touch(draft: Draft, at: int, is_route: bool) -> None:
    if not draft.is_touched[at]:
        draft.is_touched[at], draft.touched[draft.tally[TOUCHED]] = 1, at
        draft.tally[TOUCHED] += 1
        draft.tally[ROUTES] += is_route


@step
def anchor(draft: Draft, at: int) -> None:
    draft.anchors[draft.tally[ANCHORS]] = at
    draft.tally[ANCHORS] += 1


@step
def enqueue(plan: LinkedRoutes, draft: Draft, at: int) -> None:
    draft.queue[draft.tally[QUEUED]] = get(plan, at, ROUTE) << 16 | at
    put(plan, at, ROUTE, 0)
    draft.tally[QUEUED] += 1


@step
def is_wanting(rules: Rules, plan: LinkedRoutes, at: int) -> bool:
    return get(plan, at, ROUTE) == 0 and prize_of(rules, get(plan, at, NODE)) == t.REQUIRED


@step
def price_of(rules: Rules, plan: LinkedRoutes, setting: Setting, at: int) -> Any:
    """Of leaving a customer out; REQUIRED if that may not be."""
    prize = prize_of(rules, get(plan, at, NODE))
    if prize != t.REQUIRED:
        return prize + setting.bonus
    return min(setting.weight * setting.hardness[at] >> 4, 16 * t.MOST_MONEY) if setting.weight else prize
