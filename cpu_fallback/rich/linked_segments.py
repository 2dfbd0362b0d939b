"""The segments that linked routes keep, and the tests that use them.

Their twins are in kernels/rich/links.cuh and kernels/rules/rules.cuh.
For each copy of a rule, an id has its prefix, from the departure through it, and its suffix, from it to the arrival.
A head's are the departure and the arrival themselves. Each helper here takes `(p, rules, arguments)`.
"""

from typing import Any

import numpy as np

from ...model.records.problem import Problem
from ..compiler.jit import Array, offset, step
from ..rules.rules import Rules, node_of
from ..rules.segments import Compiled, Site, each_rule
from .links import NEXT, NODE, PREV, TRAVEL, LinkedRoutes, get


@step
def words_of(plan: LinkedRoutes, at: int) -> Array:
    return offset(plan.segments, at * plan.segment_words)


@each_rule
def set_ends(own: Compiled) -> Any:
    departure, arrival, put_prefix, put_suffix = own.departure, own.arrival, own.put_prefix, own.put_suffix

    def set_own_ends(p: Problem, rules: Rules, site: Site, arguments: Any) -> Any:
        words, vehicle = arguments
        put_prefix(words, site.link, departure(vehicle, site.vehicle))
        put_suffix(words, site.link, arrival(vehicle, site.vehicle))
        return 0

    return set_own_ends


@each_rule
def sweep(own: Compiled) -> Any:
    """Works out the segments of a route that has changed between the ids `a` and `b`.

    Past the change, a sweep ends at the first segment that stays as it was. A window soon brings that about.
    """
    of_road, join, stop, prefix, suffix = own.of_road, own.join, own.stop, own.prefix, own.suffix
    put_prefix, put_suffix = own.put_prefix, own.put_suffix

    def sweep_own(p: Problem, rules: Rules, site: Site, arguments: Any) -> Any:
        plan, head, a, b = arguments
        segment, before, at, is_past = prefix(words_of(plan, a), site.link), a, get(plan, a, NEXT), False
        while at != head:
            segment = join(segment, of_road(get(plan, before, TRAVEL)))
            segment, is_past = (
                join(segment, stop(node_of(rules, get(plan, at, NODE)), site.node)),
                is_past | (at == b),
            )
            if is_past > put_prefix(words_of(plan, at), site.link, segment):
                break
            before, at = at, get(plan, at, NEXT)
        segment, at, is_past = suffix(words_of(plan, b), site.link), get(plan, b, PREV), False
        while at != head:
            segment = join(of_road(get(plan, at, TRAVEL)), segment)
            segment, is_past = (
                join(stop(node_of(rules, get(plan, at, NODE)), site.node), segment),
                is_past | (at == a),
            )
            if is_past > put_suffix(words_of(plan, at), site.link, segment):
                break
            at = get(plan, at, PREV)
        return 0

    return sweep_own


@each_rule
def broken_on_route(own: Compiled) -> Any:
    """Above 0 if a route breaks a rule."""
    of_road, join, clash, excess, limit = own.of_road, own.join, own.clash, own.excess, own.limit
    departure, prefix, suffix = own.departure, own.prefix, own.suffix

    def is_broken(p: Problem, rules: Rules, site: Site, arguments: Any) -> Any:
        plan, head, vehicle = arguments
        at = head
        while True:
            there = join(prefix(words_of(plan, at), site.link), of_road(get(plan, at, TRAVEL)))
            at = get(plan, at, NEXT)
            rest = suffix(words_of(plan, at), site.link)
            if clash(there, rest):
                return 1
            if at == head:
                return excess(
                    join(there, rest), departure(vehicle, site.vehicle), vehicle[site.vehicle + limit]
                )

    return is_broken


@each_rule
def broken_by_insertion(own: Compiled) -> Any:
    """Above 0 if a node breaks a rule between a prefix and a suffix, with roads that take these times."""
    of_road, join, clash, excess, limit = own.of_road, own.join, own.clash, own.excess, own.limit
    stop, prefix, suffix = own.stop, own.prefix, own.suffix

    def is_broken(p: Problem, rules: Rules, site: Site, arguments: Any) -> Any:
        before, time_there, record, time_onward, after, vehicle = arguments
        guest, rest = stop(record, site.node), suffix(after, site.link)
        there = join(prefix(before, site.link), of_road(time_there))
        onward = join(join(there, guest), of_road(time_onward))
        too_much = excess(join(onward, rest), stop(vehicle, site.vehicle), vehicle[site.vehicle + limit])
        return np.int64((clash(there, guest) > 0) | (clash(onward, rest) > 0) | (too_much > 0))

    return is_broken


@each_rule
def clashes_around(own: Compiled) -> Any:
    """The part of that test which needs no road and no vehicle."""
    clash, stop, prefix, suffix = own.clash, own.stop, own.prefix, own.suffix

    def clashes(p: Problem, rules: Rules, site: Site, arguments: Any) -> Any:
        plan, a, record, b = arguments
        guest = stop(record, site.node)
        before, after = prefix(words_of(plan, a), site.link), suffix(words_of(plan, b), site.link)
        return np.int64((clash(before, guest) > 0) | (clash(guest, after) > 0))

    return clashes


@each_rule
def clashes_between(own: Compiled) -> Any:
    """Above 0 if the suffix of `b` cannot follow the prefix of `a`, even with no road between them."""
    clash, prefix, suffix = own.clash, own.prefix, own.suffix

    def clashes(p: Problem, rules: Rules, site: Site, arguments: Any) -> Any:
        plan, a, b = arguments
        return clash(prefix(words_of(plan, a), site.link), suffix(words_of(plan, b), site.link))

    return clashes
