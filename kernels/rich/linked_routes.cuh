// Keeps the totals and segments of linked routes up to date. Twin of cpu_fallback/rich/linked_routes.py.
// Every function is for one lane.
#pragma once
#include "rich/links.cuh"

// After a change between `a` and `b` that the totals know of: the route's segments and its vehicle.
STEP void account(const Rules& rules, const LinkedRoutes& plan, int head, int a, int b) {
    sweep(rules, plan, head, a, b);
    LinkedRoute& route = route_at(rules, plan, head);
    ++plan.spare[route.held], --plan.spare[route.held = route.size ? route.kind + 1 : 0];
}

// Works out all about a route from its links.
STEP void retrace(const Rules& rules, const LinkedRoutes& plan, int head) {
    LinkedRoute& route = route_at(rules, plan, head);
    route.size = 0, route.length = plan.links[head].leg.distance, route.gaps = plan.links[head].leg.gap;
#pragma unroll 1
    for (int which = 0; which < rules.totals; ++which) {
        i64 room = type_of(rules, route.kind)[LIMITS + which];
#pragma unroll 1
        for (int at = plan.links[head].next; at != head; at = plan.links[at].next) {
            Link& own = plan.links[at];
            room -= node_of(rules, own.node)[AMOUNTS + which];
            if (!which) own.route = head, ++route.size, route.length += own.leg.distance, route.gaps += own.leg.gap;
        }
        room_of(route)[which] = room;
    }
    account(rules, plan, head, head, head);
}

STEP void retype(const Problem& p, const Rules& rules, const LinkedRoutes& plan, int head, int kind) {
    const i64* vehicle = type_of(rules, kind);
    route_at(rules, plan, head).kind = kind, plan.links[head].node = vehicle[DEPOT], plan.links[head].end_node = vehicle[END];
    each_rule(rules, [&](auto rule) {
        rule.put_prefix(segments_of(plan, head), rule.departure(vehicle)), rule.put_suffix(segments_of(plan, head), rule.arrival(vehicle));
    });
    link(p, rules, plan, head, plan.links[head].next), link(p, rules, plan, plan.links[head].prev, head);
    retrace(rules, plan, head);
}

// Whether a route that has customers keeps every rule. The number of vehicles is no rule of one route.
STEP bool is_sound(const Problem& p, const Rules& rules, const LinkedRoutes& plan, int head) {
    LinkedRoute& route = route_at(rules, plan, head);
    bool breaks = route.gaps;
#pragma unroll 1
    for (int which = 0; which < rules.totals; ++which) breaks |= room_of(route)[which] < (which == p.dims ? route.length : 0);
    int at = head;
#pragma unroll 1
    do {
        const Link& own = plan.links[at];
        breaks |= at != head && is_barred(rules, route.kind, own.node);
        breaks |= breaks_on_road(rules, segments_of(plan, at), own.leg.time, segments_of(plan, own.next), type_of(rules, route.kind), own.next == head);
    } while ((at = plan.links[at].next) != head);
    return !breaks;
}

// Returns how much of `out` is filled.
STEP int write_row(const Rules& rules, const LinkedRoutes& plan, int heads, i16* out) {
    int filled = 0;
    for (int head = 1; head < heads; ++head) {
        out[filled++] = -route_at(rules, plan, head).kind;
        for (int at = plan.links[head].next; at != head; at = plan.links[at].next) out[filled++] = plan.links[at].node;
    }
    return filled;
}
