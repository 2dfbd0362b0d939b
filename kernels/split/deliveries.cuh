// A plan with split deliveries, under construction. Twin of cpu_fallback/split/deliveries.py.
// A visit is amount << 16 | customer. Each route has a slot of `stride` cells: the depot, its visits, the depot.
// Such routes are many and short, so a lane works on a route of its own wherever it can.
#pragma once
#include "core/problem.cuh"

constexpr int AT_ONCE = 4;  // edges of a route whose loads are under way at once

// Explained in gpu_cvrp/model/records/problem.py.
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
STEP int customer_at(const i64* visits, int at) { return *reinterpret_cast<const u16*>(visits + at); }
STEP int cells_of(const Deliveries& plan, int route) { return plan.size[route] + (plan.size[route] > 0); }

// Closes a route after `size` visits, and works out its sums. For one lane.
STEP void measure(const Problem& p, const Deliveries& plan, int route, int size) {
    i64* visits = visits_of(plan, route);
    visits[0] = visits[size + 1] = 0;
    i64 load = 0, travel = 0, service = 0;
    int longest_edge = 0;
#pragma unroll 1
    for (int first = 1, before = 0; first < size + 2; first += AT_ONCE) {
#pragma unroll
        for (int at = first; at < first + AT_ONCE; ++at) {
            const i64 visit = visits[lesser(at, size + 1)];
            const int after = visit & 0xffff, edge = distance(p, before, after);
            load += visit >> 16, travel += edge, longest_edge = greater(longest_edge, edge), before = after;
            if (p.limited) service += p.service[after];
        }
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
    const int end = plan.size[route] + 1;
    int least = MOST, cell = 0, before = 0, arriving = distance_into(p, 0, customer);
#pragma unroll 1
    for (int first = 1; first <= end; first += AT_ONCE) {
#pragma unroll
        for (int at = first; at < first + AT_ONCE; ++at) {
            const int after = customer_at(visits, lesser(at, end)), leaving = distance(p, customer, after);
            const int detour = arriving + leaving - distance(p, before, after);
            if (detour < least && at <= end) least = detour, cell = at;
            before = after, arriving = p.symmetric ? leaving : distance_into(p, after, customer);
        }
    }
    const bool too_long = p.limited && (plan.length[route] & (NO_CHOICE - 1)) + least + p.service[customer] > p.limit;
    return too_long || least > NO_ROAD / 2 ? NO_CHOICE : least * 65536ll + cell;
}

// At a `place` that cheapest_place gave. For one lane.
STEP void insert(const Problem& p, const Deliveries& plan, int route, i64 place, i64 visit) {
    i64* visits = visits_of(plan, route);
    const int cell = place & 0xffff, size = ++plan.size[route];
#pragma unroll 1
    for (int at = size; at >= cell; --at) visits[at + 1] = visits[at];
    visits[cell] = visit;
    if (p.missing_roads) return measure(p, plan, route, size);
    plan.load[route] += visit >> 16, plan.travel[route] += place >> 16;
    plan.length[route] += (place >> 16) + (p.limited ? p.service[visit & 0xffff] : 0);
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
