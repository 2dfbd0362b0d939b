// A plan under construction, shared by the operators that insert. Twin of cpu_fallback/routes.py.
// The routes lie end to end in one array, which keeps a plan small enough for shared memory; the warp
// shifts it 32 cells at a time. Every lane holds the same scalars.
#pragma once
#include "problem.cuh"

constexpr i64 TOLL = 1ll << 32;  // dearer than any detour
constexpr int TEAM = 8;  // lanes that scan one route, so that a warp weighs four routes at once

struct Routes {
    u16* stops;  // the depot, route 0, the depot, route 1, ... the depot
    u16* start;  // (slots + 1): the cell of the depot before each route
    i64* sums;   // for each slot: its loads, its distance, and its service time if length is limited
    int slots, max_slots;
    i64 cost, strain;
};

STEP int sums_per_route(const Problem& p) { return p.dims + 1 + p.limited; }
STEP i64* sums_of(const Problem& p, const Routes& plan, int route) { return plan.sums + route * sums_per_route(p); }
STEP int size_of(const Routes& plan, int route) { return plan.start[route + 1] - plan.start[route] - 1; }

STEP Routes take_routes(const Problem& p, Arena& arena, int customers) {
    Routes plan = {};
    plan.stops = arena.take<u16>(2 * customers + 3);
    plan.start = arena.take<u16>(customers + 3);
    plan.sums = arena.take<i64>((customers + 2) * sums_per_route(p));
    return plan;
}

STEP void clear(Routes& plan) {
    plan.slots = plan.cost = plan.strain = 0;
    __syncwarp();
    if (lane() == 0) plan.stops[0] = plan.start[0] = 0;
    __syncwarp();
}

// The route's strain if it also served `customer` (0 for nobody) on a detour of `longer`. For one lane.
STEP i64 strain_with(const Problem& p, const Routes& plan, int route, int customer, int longer) {
    const i64* sums = sums_of(p, plan, route);
    i64 strain = 0;
#pragma unroll 1
    for (int dim = 0; dim < p.dims; ++dim) strain += load_strain(sums[dim] + demand(p, dim, customer) - p.capacity[dim]);
    if (p.limited) strain += length_strain(p, sums[p.dims] + sums[p.dims + 1] + longer + p.service[customer]);
    return strain;
}

// Makes a route of the `size` stops that have been written after the last depot. Its sums start at 0.
STEP void open_slot(const Problem& p, Routes& plan, int size) {
    const int end = plan.start[plan.slots] + size + 1;
    if (lane() == 0) plan.stops[end] = 0, plan.start[plan.slots + 1] = end;
    fill(sums_of(p, plan, plan.slots), 0, sums_per_route(p), 0ll);
    ++plan.slots;
}

// Keeps the last slot empty while the fleet allows, so that a new route competes like any other.
STEP void offer_empty_slot(const Problem& p, Routes& plan) {
    if (plan.slots < plan.max_slots && (plan.slots == 0 || size_of(plan, plan.slots - 1))) open_slot(p, plan, 0);
}

// Works out a route's sums from its stops, and books the difference.
STEP void measure(const Problem& p, Routes& plan, int route) {
    i64* sums = sums_of(p, plan, route);
    plan.cost -= sums[p.dims];
    plan.strain -= strain_with(p, plan, route, 0, 0);
    __syncwarp();
#pragma unroll 1
    for (int which = 0; which < sums_per_route(p); ++which) {
        i64 sum = 0;
#pragma unroll 1
        FOR_LANES(at, plan.start[route], plan.start[route + 1]) {
            const int stop = plan.stops[at];
            if (which == p.dims) sum += distance(p, stop, plan.stops[at + 1]);
            else sum += which < p.dims ? demand(p, which, stop) : p.service[stop];
        }
        sum = warp_sum(sum);
        if (lane() == 0) sums[which] = sum;
    }
    __syncwarp();
    plan.cost += sums[p.dims];
    plan.strain += strain_with(p, plan, route, 0, 0);
}

// Opens (`by` > 0) or closes (`by` < 0) a gap in a route, by moving every cell from `cell` on.
STEP void shift(Routes& plan, int route, int cell, int by) {
    move(plan.stops, cell + by, cell, plan.start[plan.slots] + 1 - cell);
    FOR_LANES(later, route + 1, plan.slots + 1) plan.start[later] += by;
    __syncwarp();
}

// What `customer` adds to the edge that leaves cell `at`. For one lane.
STEP int detour(const Problem& p, const Routes& plan, int customer, int at) {
    const int before = plan.stops[at], after = plan.stops[at + 1];
    return distance_into(p, before, customer) + distance(p, customer, after) - distance(p, before, after);
}

// score << 15 | route, for the best of this lane's places on a route. Adding strain costs `toll` plus its price.
STEP i64 offer(const Problem& p, const Routes& plan, int customer, int route, i64 weight, i64 toll) {
    const int first = plan.start[route] + lane() % TEAM, end = plan.start[route + 1];
    if (first >= end || size_of(plan, route) >= p.longest) return NO_CHOICE;
    int least = 0x7fffffff;
#pragma unroll 1
    for (int at = first; at < end; at += TEAM) least = lesser(least, detour(p, plan, customer, at));
    const i64 added = strain_with(p, plan, route, customer, least) - strain_with(p, plan, route, 0, 0);
    const i64 score = added > 0 ? greater(least, 0) + toll + price(added, weight) : least;
    return score * 32768 + route;
}

// The best offer among the routes that lanes put forward. A lane with none passes -1.
STEP i64 best_offer(const Problem& p, const Routes& plan, int customer, int candidate, i64 weight, i64 toll) {
    i64 best = NO_CHOICE;
    for (u32 waiting = ballot(candidate >= 0); waiting;) {
        u32 mine = waiting;
        for (int team = 0; team < WARP / TEAM; ++team) {
            if (team == lane() / TEAM) mine = waiting;
            waiting &= waiting - 1;
        }
        const int route = from_lane(candidate, mine ? lowest_bit(mine) : 0);
        if (mine) best = lesser(best, offer(p, plan, customer, route, weight, toll));
    }
    return warp_min(best);
}

STEP bool has_room(const Problem& p, const Routes& plan, int customer, int route) {
    return sums_of(p, plan, route)[0] + demand(p, 0, customer) <= p.capacity[0];
}

// The best offer of all: the cheapest that keeps every rule, or else the one that adds least strain.
STEP i64 best_place(const Problem& p, const Routes& plan, int customer) {
    i64 best = NO_CHOICE;
#pragma unroll 1
    for (int overloading = 0; overloading < 2 && best >> 15 >= TOLL; ++overloading) {
        for (int route = lane(); route - lane() < plan.slots; route += WARP) {
            const bool wanted = route < plan.slots && has_room(p, plan, customer, route) != (bool)overloading;
            best = lesser(best, best_offer(p, plan, customer, wanted ? route : -1, MAX_WEIGHT, TOLL));
        }
    }
    return best;
}

// Puts a customer on the first of the route's cheapest edges.
STEP void insert(const Problem& p, Routes& plan, int customer, int route) {
    i64 best = NO_CHOICE;
#pragma unroll 1
    FOR_LANES(at, plan.start[route], plan.start[route + 1]) {
        best = lesser(best, detour(p, plan, customer, at) * 65536ll + at);
    }
    best = warp_min(best);
    const int longer = best >> 16, cell = (best & 0xffff) + 1;
    plan.cost += longer;
    plan.strain += strain_with(p, plan, route, customer, longer) - strain_with(p, plan, route, 0, 0);
    shift(plan, route, cell, 1);
    if (lane() == 0) plan.stops[cell] = customer;
    FOR_LANES(which, 0, sums_per_route(p)) {
        const i64 more = which < p.dims ? demand(p, which, customer) : which == p.dims ? longer : p.service[customer];
        sums_of(p, plan, route)[which] += more;
    }
    __syncwarp();
    offer_empty_slot(p, plan);
}

STEP bool is_feasible(const Problem& p, const Routes& plan) {
    if (plan.strain || !p.missing_roads) return !plan.strain;
    bool missing = false;
    FOR_LANES(at, 0, plan.start[plan.slots]) missing |= distance(p, plan.stops[at], plan.stops[at + 1]) == NO_ROAD;
    return !ballot(missing);
}

// The routes in slot order, one 0 between them, padded with 0.
STEP void write_row(const Routes& plan, i16* out, int width) {
    const int cells = plan.start[plan.slots];
    int filled = 0;
    for (int at = 1 + lane(); at - lane() < cells; at += WARP) {
        const bool written = at < cells && (plan.stops[at] || plan.stops[at - 1]);
        const u32 writing = ballot(written);
        if (written) out[filled + __popc(writing & lanes_before())] = plan.stops[at];
        filled += __popc(writing);
    }
    fill<i16>(out, filled, width, 0);
}
