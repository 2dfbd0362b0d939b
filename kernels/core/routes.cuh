// A plan under construction, shared by the operators that insert. Twin of cpu_fallback/core/routes.py.
// Each route has cells of its own with a little room to grow, and moves when that runs out.
// Every lane holds the same scalars.
#pragma once
#include "core/problem.cuh"

struct alignas(8) Cell {
    int stop, edge;  // the edge leads to the next cell
};

struct alignas(16) Slot {
    Cell* cells;  // the depot, `size` customers, the depot
    int size;
    int room;  // in cells
};

// Cells that are handed out in turn: first from shared memory, and then from global memory.
struct Heap {
    Cell *fast, *slow;
    int fast_cells, top;
};

struct Routes {
    Slot* slot;
    i64* sums;  // for each slot: its loads, and its length with service time if that is limited
    u16* list;  // one entry a slot, for any function's own use
    Heap heap;
    int slots, max_slots;
    i64 strain;
};

STEP i64* sums_of(const Problem& p, const Routes& plan, int route) { return plan.sums + route * sums_per_route(p); }
STEP int room_for(int size) { return size + (size >> 2) + 6; }

// All the cells that routes can take while they grow to hold some customers.
STEP int most_cells(int customers, int slots) { return 7 * customers + 6 * slots; }

STEP void take_tables(const Problem& p, Arena& arena, Routes& plan, int slots) {
    plan.slot = arena.take<Slot>(slots);
    plan.sums = arena.take<i64>(slots * sums_per_route(p));
    plan.list = arena.take<u16>(slots);
}

// As many of the cells as fit are in shared memory.
STEP Heap take_heap(Arena& arena, int cells) {
    const int fast = lesser(cells, arena.shared_left / (int)sizeof(Cell));
    return {arena.take<Cell>(fast), arena.take_global<Cell>(cells), fast, 0};
}

STEP Cell* cells_at(const Heap& heap, int at, int room) { return (at + room <= heap.fast_cells ? heap.fast : heap.slow) + at; }

STEP Slot new_slot(Heap& heap, int size) {
    const int room = room_for(size);
    return {cells_at(heap, (heap.top += room) - room, room), size, room};
}

STEP i64 strain_of(const Problem& p, int which, i64 sum) {
    return which < p.dims ? load_strain(sum - p.capacity[which]) : length_strain(p, sum);
}

// What a customer on a detour of `longer` adds to a route's strain. For one lane.
STEP i64 added_strain(const Problem& p, const Routes& plan, int route, int customer, int longer) {
    i64 added = 0;
#pragma unroll 1
    for (int which = 0; which < sums_per_route(p); ++which) {
        const i64 sum = sums_of(p, plan, route)[which], more = share(p, which, customer) + (which < p.dims ? 0 : longer);
        added += strain_of(p, which, sum + more) - strain_of(p, which, sum);
    }
    return added;
}

// Adds a slot whose cells the caller fills and measures.
STEP void open_slot(const Problem& p, Routes& plan, const Slot& slot) {
    if (lane() == 0) plan.slot[plan.slots] = slot, slot.cells[0] = slot.cells[slot.size + 1] = {0, 0};
    fill(sums_of(p, plan, plan.slots), 0, sums_per_route(p), 0ll);
    ++plan.slots;
}

// Keeps the last slot empty while the fleet allows, so that a new route competes like any other.
STEP void offer_empty_slot(const Problem& p, Routes& plan) {
    if (plan.slots < plan.max_slots && (plan.slots == 0 || plan.slot[plan.slots - 1].size)) {
        open_slot(p, plan, new_slot(plan.heap, 0));
    }
}

// Works out a route's edges and sums from its stops.
STEP void measure(const Problem& p, const Routes& plan, int route) {
    const Slot slot = plan.slot[route];
    i64 total = 0;
    FOR_LANES(at, 0, slot.size + 1) total += slot.cells[at].edge = distance(p, slot.cells[at].stop, slot.cells[at + 1].stop);
#pragma unroll 1
    for (int which = 0; which < sums_per_route(p); ++which) {
        i64 sum = which < p.dims ? 0 : total;
        FOR_LANES(at, 1, slot.size + 1) sum += share(p, which, slot.cells[at].stop);
        sum = warp_sum(sum);
        if (lane() == 0) sums_of(p, plan, route)[which] = sum;
    }
    __syncwarp();
}

STEP bool lacks_a_road(const Slot& slot) {
    bool missing = false;
    FOR_LANES(at, 0, slot.size + 1) missing |= slot.cells[at].edge == NO_ROAD;
    return ballot(missing);
}

// How many routes use a missing road.
STEP int count_broken(const Problem& p, const Routes& plan) {
    int broken = 0;
    for (int route = 0; route < plan.slots && p.missing_roads; ++route) broken += lacks_a_road(plan.slot[route]);
    return broken;
}

// The routes in slot order, one 0 between them, padded with 0. A lane for each of eight cells in four routes.
STEP void write_row(const Routes& plan, i16* out, int width) {
    int filled = 0;
#pragma unroll 1
    for (int route = lane() / 8; route - lane() / 8 < plan.slots; route += 4) {
        const Slot slot = route < plan.slots ? plan.slot[route] : Slot{};
        const int cells = slot.size + (slot.size > 0);
        int end = cells;
        for (int gap = 8; gap < WARP; gap *= 2) end += __shfl_up_sync(ALL_LANES, end, gap) * (lane() >= gap);
#pragma unroll 1
        for (int at = lane() % 8; at < cells; at += 8) out[filled + end - cells + at] = slot.cells[at + 1].stop;
        filled += from_lane(end, WARP - 1);
    }
    fill<i16>(out, filled, width, 0);
}
