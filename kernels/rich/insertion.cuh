// Where a customer can go in a rich plan, and which vehicle suits a route. Twin of cpu_fallback/rich/insertion.py.
#pragma once
#include "rich/linked_routes.cuh"

constexpr i64 NO_GAPS = 1ll << 57;  // as the price of a missing road, it rules out an offer that adds one

// A customer that seeks a place, and on what conditions.
struct Guest {
    int at, place;
    int banned;  // a route
    int blink;   // it overlooks each id that has these low bits; none if negative
    i64 gap_price;
    bool pays_fixed;  // whether it counts the fixed cost of an empty route
};

struct Offer {
    i64 cost;
    int after;
};

// The cost of a place after `a`, if it keeps the rules and is at most `best`; else NO_CHOICE.
STEP i64 offer(const Problem& p, const Terms& terms, const Rings& rings, const Guest& guest, int a, i64 best = NO_CHOICE) {
    const Node& node = rings.nodes[a];
    Route& route = route_at(p, rings, node.route);
    const Vehicle& own = type_of(p, terms, route.kind);
    const Road there = road(p, terms, node.place, guest.place), onward = road(p, terms, guest.place, rings.nodes[node.next].door);
    const int detour = there.distance + onward.distance - node.leg.distance;
    const i64 cost = own.rate * detour + (guest.pays_fixed && a == node.next ? own.fixed : 0) + guest.gap_price * (there.gap + onward.gap - node.leg.gap);
    if (cost > lesser(best, NO_GAPS >> 1)) return NO_CHOICE;
    bool fits = node.route != guest.banned && (a & 63) != guest.blink && !is_barred(p, own, guest.place);
    fits &= route.length + route.service + detour + p.service[guest.place] <= own.max_length;
#pragma unroll 1
    for (int dim = 0; dim < p.dims; ++dim) fits &= room_of(route)[dim] >= demand(p, dim, guest.place);
    if (terms.is_timed) {
        const Span through = on_time(rings.spans[a].ahead, there.time, visit(terms, guest.place));
        fits &= !overtime(on_time(through, onward.time, rings.spans[node.next].behind), own);
    }
    return fits ? cost : NO_CHOICE;
}

STEP bool has_room(const Problem& p, const Rings& rings, const Guest& guest, int a) {
    return room_of(route_at(p, rings, rings.nodes[a].route))[0] >= p.demand[guest.place];
}

// Beside one of `count` neighbours or after an anchor, or anywhere if -1; or else `own`. Ties go to the lowest id.
// For the whole warp: a lane per place.
STEP Offer best_offer(const Problem& p, const Terms& terms, const Rings& rings, const Roll& roll, const Guest& guest, const i16* near, int count,
                      Offer own = {NO_CHOICE, 0}) {
    const int anchored = rings.step->anchored;
    FOR_LANES(k, -anchored, count < 0 ? roll.ids : 2 * count) {
        int at = k < 0 ? rings.step->anchors[anchored + k] : count < 0 ? k : roll.local[near[k / 2]];
        if (!has_room(p, rings, guest, at) || (k >= 0 && rings.nodes[at].next == at)) continue;
        if (k >= 0 && count >= 0 && k & 1) at = rings.nodes[at].prev;
        const i64 cost = offer(p, terms, rings, guest, at, own.cost);
        if (cost < own.cost || (cost == own.cost && at < own.after)) own = {cost, at};
    }
    const i64 best = warp_min(own.cost);
    return {best, least_among(own.after, own.cost == best)};
}

STEP void insert(const Problem& p, const Terms& terms, const Rings& rings, const Guest& guest, int a) {
    const Node old = rings.nodes[a];
    Route& route = route_at(p, rings, old.route);
    link(p, terms, rings, a, guest.at), link(p, terms, rings, guest.at, old.next);
    rings.nodes[guest.at].route = old.route;
    book_leg(route, old.leg, -1), book_leg(route, rings.nodes[a].leg, 1), book_leg(route, rings.nodes[guest.at].leg, 1);
    book(p, terms, route, guest.place, 1), sweep(p, terms, rings, old.route, a, old.next);
    account(p, terms, rings, old.route);
}

// Gives a route the cheapest vehicle with which it is sound. Returns whether there is one.
STEP bool cheapest_type(const Problem& p, const Terms& terms, const Rings& rings, int head) {
    Route& route = route_at(p, rings, head);
    const int first = rings.nodes[head].next, last = rings.nodes[head].prev;
    int chosen = route.kind;
    i64 best = is_sound(p, terms, rings, head) ? route.cost : NO_CHOICE;
    const i64 load = capacity_of(type_of(p, terms, chosen), 0) - room_of(route)[0];
    const i64 inner = route.length - rings.nodes[head].leg.distance - rings.nodes[last].leg.distance;
#pragma unroll 1
    for (int turn = 0; turn <= p.types && route.size; ++turn) {  // the last turn goes back to the best
        const int kind = turn < p.types ? turn : chosen;
        const Vehicle& own = type_of(p, terms, kind);
        const int ends = road(p, terms, own.depot, rings.nodes[first].place).distance + road(p, terms, rings.nodes[last].place, door_of(own)).distance;
        const i64 cost = route_cost(own, inner + ends);
        const bool is_free = rings.spare[kind + 1] + (route.held == kind + 1) > 0;
        if (kind != route.kind && (turn == p.types || (cost < best && is_free && load <= capacity_of(own, 0)))) {
            retype(p, terms, rings, head, kind);
            if (is_sound(p, terms, rings, head)) chosen = kind, best = cost;
        }
    }
    return best < NO_CHOICE;
}
