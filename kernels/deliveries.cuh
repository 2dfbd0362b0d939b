// A plan with split deliveries, under construction. Twin of cpu_fallback/deliveries.py.
// A visit is amount << 16 | customer. Each route has a slot of `stride` cells: the depot, its visits, the depot.
// Such routes are many and short, so a lane works on a route of its own wherever it can.
#pragma once
#include "problem.cuh"

// Explained in gpu_cvrp/problem.py.
struct Splitting {
    const i16* near;
    int near_count, slots, longest, width, load_shift;
};

struct Deliveries {
    i64* load;
    i64* travel;  // distance
    i64* length;  // with service time, plus NO_CHOICE if the route needs a missing road
    u16* size;
    i64* visits;  // (slots * stride)
    int stride;
};

STEP Deliveries take_deliveries(const Splitting& rules, Arena& arena) {
    const int slots = rules.slots, stride = rules.longest + 2;
    return {arena.take<i64>(slots), arena.take<i64>(slots), arena.take<i64>(slots),
            arena.take<u16>(slots), arena.take<i64>((i64)slots * stride), stride};
}

STEP i64* visits_of(const Deliveries& plan, int route) { return plan.visits + (i64)route * plan.stride; }
STEP int cells_of(const Deliveries& plan, int route) { return plan.size[route] + (plan.size[route] > 0); }

// Closes a route after `size` visits, and works out its sums. For one lane.
STEP void measure(const Problem& p, const Deliveries& plan, int route, int size) {
    i64* visits = visits_of(plan, route);
    visits[0] = visits[size + 1] = 0;
    i64 load = 0, travel = 0, service = 0;
    int longest_edge = 0;
#pragma unroll 1
    for (int at = 1; at < size + 2; ++at) {
        const int edge = distance(p, visits[at - 1] & 0xffff, visits[at] & 0xffff);
        load += visits[at] >> 16, travel += edge, longest_edge = greater(longest_edge, edge);
        if (p.limited) service += p.service[visits[at] & 0xffff];
    }
    plan.size[route] = size, plan.load[route] = load, plan.travel[route] = travel;
    plan.length[route] = travel + service + (longest_edge == NO_ROAD ? NO_CHOICE : 0);
}

// For one lane.
STEP void copy_route(const Deliveries& source, const Deliveries& target, int route) {
#pragma unroll 1
    for (int at = 0; at < source.size[route] + 2; ++at) visits_of(target, route)[at] = visits_of(source, route)[at];
    target.size[route] = source.size[route], target.load[route] = source.load[route];
    target.travel[route] = source.travel[route], target.length[route] = source.length[route];
}

// detour << 16 | the cell to take, for the first of the cheapest; NO_CHOICE if that breaks a rule.
// For one lane.
STEP i64 cheapest_place(const Problem& p, const Deliveries& plan, int route, int customer) {
    const i64* visits = visits_of(plan, route);
    i64 best = NO_CHOICE;
#pragma unroll 1
    for (int at = 1; at < plan.size[route] + 2; ++at) {
        const int before = visits[at - 1] & 0xffff, after = visits[at] & 0xffff;
        const int detour = distance_into(p, before, customer) + distance(p, customer, after) - distance(p, before, after);
        best = lesser(best, detour * 65536ll + at);
    }
    const i64 length = (plan.length[route] & (NO_CHOICE - 1)) + (best >> 16) + p.service[customer];
    return length > p.limit || best >> 16 > NO_ROAD / 2 ? NO_CHOICE : best;
}

// For one lane.
STEP void insert(const Problem& p, const Deliveries& plan, int route, int cell, i64 visit) {
    i64* visits = visits_of(plan, route);
#pragma unroll 1
    for (int at = plan.size[route]; at >= cell; --at) visits[at + 1] = visits[at];
    visits[cell] = visit;
    measure(p, plan, route, plan.size[route] + 1);
}

// The routes in slot order, one 0 after each, padded with 0.
STEP void write_row(const Deliveries& plan, int slots, i64* out, int width) {
    int filled = 0;
    for (int route = lane(); route - lane() < slots; route += WARP) {
        const int cells = route < slots ? cells_of(plan, route) : 0, end = filled + running_sum(cells);
#pragma unroll 1
        for (int at = 0; at < cells; ++at) out[end - cells + at] = visits_of(plan, route)[at + 1];
        filled = from_lane(end, WARP - 1);
    }
    fill(out, filled, width, 0ll);
}
