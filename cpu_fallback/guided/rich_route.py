"""A route of a rich instance that grows at its end. Twin of kernels/guided/rich_route.cuh."""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import short_loop, step
from ..rich.linked_segments import broken_by_insertion, set_ends
from ..rules.rules import Rules, is_barred, node_of, road, type_of
from ..rules.segments import Compiled, Site, each_rule
from .building import Route, Work


@each_rule
def go_on(own: Compiled) -> Any:
    of_road, join, stop, prefix, put_prefix = own.of_road, own.join, own.stop, own.prefix, own.put_prefix

    def go_on_own(p: Problem, rules: Rules, site: Site, arguments: Any) -> int:
        segments, record, time = arguments
        there = join(prefix(segments, site.link), of_road(time))
        put_prefix(segments, site.link, join(there, stop(record, site.node)))
        return 0

    return go_on_own


@step
def start(p: Problem, rules: Rules, work: Work, kind: int) -> Route:
    for which in range(rules.totals):
        short_loop()
        work.totals[which] = 0
    set_ends(p, rules, (work.segments, type_of(rules, kind)))
    return Route(kind, type_of(rules, kind)[t.DEPOT], np.int64(0))


@step
def fits(p: Problem, rules: Rules, work: Work, route: Route, customer: int) -> bool:
    vehicle, record = type_of(rules, route.kind), node_of(rules, customer)
    there, onward = road(p, rules, route.here, customer), road(p, rules, customer, vehicle[t.END])
    faults = there.gap + onward.gap + is_barred(rules, route.kind, customer)
    for which in range(rules.totals):
        short_loop()
        driven = route.length + there.distance + onward.distance if which == p.dims else 0
        faults += work.totals[which] + record[t.AMOUNTS + which] + driven > vehicle[t.LIMITS + which]
    place = work.segments, there.time, record, onward.time, work.segments, vehicle
    return faults + broken_by_insertion(p, rules, place) == 0


@step
def extended(p: Problem, rules: Rules, work: Work, route: Route, customer: int) -> Route:
    record, there = node_of(rules, customer), road(p, rules, route.here, customer)
    for which in range(rules.totals):
        short_loop()
        work.totals[which] += record[t.AMOUNTS + which]
    go_on(p, rules, (work.segments, record, there.time))
    return Route(route.kind, customer, route.length + there.distance)
