// Any row to a plan that serves each customer once.
// In: plans (rows, width). Out: repaired (rows, >= n + fleet), and mended (rows): whether it is feasible.
// Repeated visits go; each route keeps its longest feasible start, if that has `fewest` stops; surplus
// routes are dissolved. Loose customers then go, hardest first, to the cheapest place that keeps every
// rule, or else to the place that breaks them least. Ties go to the lowest route, then position.
// A warp per plan. Lanes test 32 routes for room at once, and teams of lanes scan those that have it.
#include "routes.cuh"

// Copies the first visits among row[at..end) to `stops`, and returns their number.
STEP int drop_repeats(const i16* row, int at, int end, u32* seen, u16* stops) {
    int size = 0;
    for (; at < end; at += WARP) {
        const int customer = at + lane() < end ? row[at + lane()] : 0;
        const bool fresh = is_first_with(customer) && customer && !test_bit(seen, customer);
        const u32 kept = ballot(fresh);
        __syncwarp();
        if (fresh) stops[size + __popc(kept & lanes_before())] = customer, set_bit(seen, customer);
        size += __popc(kept);
        __syncwarp();
    }
    return size;
}

// How many of the `size` stops make the longest feasible route. stops[-1] is the depot.
STEP int feasible_start(const Problem& p, const u16* stops, int size) {
    for (int dim = 0; dim < p.dims; ++dim) {
        i64 load = 0;
        for (int first = 0; first < size; first += WARP) {
            load += running_sum(first + lane() < size ? demand(p, dim, stops[first + lane()]) : 0);
            const u32 over = ballot(load > p.capacity[dim]);
            if (over) size = first + lowest_bit(over);
            load = from_lane(load, WARP - 1);
        }
    }
    if (!p.limited && !p.missing_roads) return size;
    int kept = 0;
    i64 length = 0;
    for (int first = 0; first < size; first += WARP) {
        const int at = lesser(first + lane(), size - 1);
        const int edge = distance(p, stops[at - 1], stops[at]), home = distance(p, stops[at], 0);
        const u32 broken = ballot(edge == NO_ROAD);
        if (broken) size = first + lowest_bit(broken);
        length += running_sum(edge + p.service[stops[at]]);
        const u32 closable = ballot(first + lane() < size && home != NO_ROAD && length + home <= p.limit);
        if (closable) kept = first + highest_bit(closable) + 1;
        length = from_lane(length, WARP - 1);
    }
    return kept;
}

STEP int count_longer(const Routes& plan, int size) {
    int count = 0;
    FOR_LANES(route, 0, plan.slots) count += size_of(plan, route) > size;
    return warp_sum(count);
}

// Dissolves the routes with the fewest stops, the later ones first.
STEP void fit_fleet(const Problem& p, Routes& plan) {
    int borderline = 1;
    while (count_longer(plan, borderline) > p.fleet) ++borderline;
    int spare = p.fleet - count_longer(plan, borderline), kept = 0, source = 0, target = 0;
    for (int route = 0; route < plan.slots; ++route) {
        const int size = plan.start[route + 1] - source - 1;
        spare -= size == borderline;
        if (size > borderline || (size == borderline && spare >= 0)) {
            move(plan.stops, target + 1, source + 1, size + 1);
            target += size + 1;
            ++kept;
            if (lane() == 0) plan.start[kept] = target;
        }
        source += size + 1;
    }
    plan.slots = kept;
    __syncwarp();
}

STEP bool place(const Problem& p, Routes& plan, int customer) {
    const i64 best = best_place(p, plan, customer);
    if (best != NO_CHOICE) insert(p, plan, customer, best & 0x7fff);
    return best != NO_CHOICE;
}

KERNEL repair(Problem p, Launch launch, Rows<const i16> plans, i64 fewest, Rows<i16> repaired, bool* mended) {
    Arena arena(launch);
    u32* seen = arena.take<u32>(bitset_words(p.n));
    Routes plan = take_routes(p, arena, p.n);
    plan.max_slots = p.fleet;
    FOR_EACH_ROW(index, launch) {
        clear(plan);
        fill(seen, 0, bitset_words(p.n), 0u);
        const int width = plans.width;
        for (int at = next_where(plans[index], 0, width, false); at < width;) {
            const int end = next_where(plans[index], at, width, true);
            u16* stops = plan.stops + plan.start[plan.slots] + 1;
            const int kept = feasible_start(p, stops, drop_repeats(plans[index], at, end, seen, stops));
            __syncwarp();
            if (kept >= fewest) open_slot(p, plan, kept);
            at = next_where(plans[index], end, width, false);
        }
        if (plan.slots > p.fleet) fit_fleet(p, plan);
        for (int route = 0; route < plan.slots; ++route) measure(p, plan, route);
        offer_empty_slot(p, plan);

        u32* placed = seen;
        fill(placed, 0, bitset_words(p.n), 0u);
        FOR_LANES(at, 0, plan.start[plan.slots]) set_bit(placed, plan.stops[at]);
        __syncwarp();
        bool complete = true;
        for (int turn = 0; turn < p.n; turn += WARP) {
            u32 loose = ballot(turn + lane() < p.n && !test_bit(placed, p.order[turn + lane()]));
            for (; loose; loose &= loose - 1) complete &= place(p, plan, p.order[turn + lowest_bit(loose)]);
        }
        complete &= is_feasible(p, plan);
        if (lane() == 0) mended[index] = complete;
        write_row(plan, repaired[index], repaired.width);
    }
}
