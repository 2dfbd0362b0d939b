// Where a customer can go in linked routes, and which vehicle suits a route. Twin of cpu_fallback/rich/insertion.py.
// A function here is for one lane, unless it says otherwise.
#pragma once
#include "rich/linked_routes.cuh"

struct Offer {
    i64 cost;
    int after;
};

// The cost of a place for `node` after the id `a`, if it keeps the rules and adds no missing road; else NO_CHOICE.
STEP i64 offer(const Problem& p, const Rules& rules, const LinkedRoutes& plan, int node, int a) {
    const Link& own = plan.links[a];
    LinkedRoute& route = route_at(rules, plan, own.route);
    const i64 *vehicle = type_of(rules, route.kind), *record = node_of(rules, node);
    const Road there = road(p, rules, own.node, node), onward = road(p, rules, node, plan.links[own.next].end_node);
    const int detour = there.distance + onward.distance - own.leg.distance;
    bool fits = !(there.gap | onward.gap) && !is_barred(rules, route.kind, node);
#pragma unroll 1
    for (int which = 0; which < rules.totals; ++which) {
        fits &= room_of(route)[which] >= record[AMOUNTS + which] + (which == p.dims ? route.length + detour : 0);
    }
    fits = fits && !breaks_on_insertion(rules, segments_of(plan, a), there.time, record, onward.time, segments_of(plan, own.next), vehicle);
    return fits ? vehicle[RATE] * detour + (a == own.next ? vehicle[FIXED] : 0) : NO_CHOICE;
}

// Beside one of `count` neighbours, or on any route in use if that is -1. Ties go to the lowest id.
// For the whole warp: a lane per place.
STEP Offer best_offer(const Problem& p, const Rules& rules, const LinkedRoutes& plan, int node, const i16* near, int count) {
    Offer own = {NO_CHOICE, 0};
    FOR_LANES(k, 0, count < 0 ? id_count(p, plan) : 2 * count) {
        int at = count < 0 ? k : id_of(p, plan, near[k / 2]);
        if (room_of(route_at(rules, plan, plan.links[at].route))[0] < node_of(rules, node)[AMOUNTS] || plan.links[at].next == at) continue;
        if (count >= 0 && k & 1) at = plan.links[at].prev;
        const i64 cost = offer(p, rules, plan, node, at);
        if (cost < own.cost || (cost == own.cost && at < own.after)) own = {cost, at};
    }
    const i64 best = warp_min(own.cost);
    return {best, least_among(own.after, own.cost == best)};
}

STEP void insert(const Problem& p, const Rules& rules, const LinkedRoutes& plan, int node, int a) {
    const Link old = plan.links[a];
    const int at = id_of(p, plan, node);
    LinkedRoute& route = route_at(rules, plan, old.route);
    link(p, rules, plan, a, at), link(p, rules, plan, at, old.next);
    plan.links[at].route = old.route, ++route.size;
    route.length += plan.links[a].leg.distance + plan.links[at].leg.distance - old.leg.distance;
#pragma unroll 1
    for (int which = 0; which < rules.totals; ++which) room_of(route)[which] -= node_of(rules, node)[AMOUNTS + which];
    account(rules, plan, old.route, a, old.next);
}

// Leaves a route that has customers its own vehicle if that is free and can drive it. Or else it gets the cheapest that
// can, and the lowest type on a tie. Returns whether there is one.
STEP bool find_vehicle(const Problem& p, const Rules& rules, const LinkedRoutes& plan, int head) {
    LinkedRoute& route = route_at(rules, plan, head);
    const int own = route.kind;
    int chosen = own;
    i64 best = NO_CHOICE;
#pragma unroll 1
    for (int turn = -1; turn <= p.types; ++turn) {  // the first turn tries its own, and the last goes back to the best
        const int kind = turn < 0 ? own : turn < p.types ? turn : chosen;
        const bool is_free = plan.spare[kind + 1] + (route.held == kind + 1) > 0;
        if (kind != route.kind && (is_free || turn == p.types)) retype(p, rules, plan, head, kind);
        const i64 cost = route_cost(type_of(rules, kind), route.length);
        if (is_free && cost < best && is_sound(p, rules, plan, head)) chosen = kind, best = cost;
        if (turn < 0 && best < NO_CHOICE) break;
    }
    return best < NO_CHOICE;
}
