// Any row to a plan that serves each customer once.
// In: plans (rows, width). Out: repaired (rows, >= n + fleet), and mended (rows): whether it is feasible.
// Repeated visits go; each route keeps its longest feasible start, if that has `fewest` stops; surplus
// routes are dissolved. Loose customers then go, hardest first, to the cheapest place that keeps every
// rule, or else to the place that breaks them least. Ties go to the lowest route, then position.
// If `orders` (rows, >= n) has columns, only the loose customers in it go, in its order. It is padded with 0.
// A warp per plan. While it reads the row, each lane follows a route of its own.
#define RESIDENT_BLOCKS (PLAIN ? 8 : 4)  // with every rule, its state needs more than 64 registers
#include "plain/insertion.cuh"

// The row without its repeated visits.
struct Reading {
    u16* stops;
    u16* start;  // of each route, and then the end
    int routes;
};

STEP void drop_repeats(const i16* row, int width, u32* seen, Reading& reading) {
    int count = 0;
    bool is_closed = true;  // a 0 has come since the last first visit
    reading.routes = 0;
#pragma unroll 1
    for (int at = lane(); at - lane() < width; at += WARP) {
        const int customer = at < width ? row[at] : 0;
        const u32 zeros = ballot(customer == 0);
        const bool fresh = zeros != ALL_LANES && is_first_with(customer) && customer && !test_bit(seen, customer);
        const u32 kept = ballot(fresh), earlier = kept & lanes_before(), zeros_before = zeros & lanes_before();
        const bool opens = fresh && (earlier ? zeros_before > earlier : is_closed || zeros_before);
        const u32 opening = ballot(opens);
        __syncwarp();
        if (fresh) reading.stops[count + __popc(earlier)] = customer, set_bit(seen, customer);
        if (opens) reading.start[reading.routes + __popc(opening & lanes_before())] = count + __popc(earlier);
        count += __popc(kept), reading.routes += __popc(opening);
        is_closed = kept ? zeros > kept : is_closed || zeros;
        __syncwarp();
    }
    if (lane() == 0) reading.start[reading.routes] = count;
    __syncwarp();
}

// How many of the `size` stops make the longest feasible route. For one lane.
STEP int feasible_start(const Problem& p, const u16* stops, int size) {
#pragma unroll 1
    for (int dim = 0; dim < p.dims; ++dim) {
        i64 left = p.capacity[dim];
#pragma unroll 1
        for (int at = 0; at < size; ++at) size = (left -= demand(p, dim, stops[at])) < 0 ? at : size;
    }
    if (!p.limited && !p.missing_roads) return size;
    int kept = 0;
    i64 length = 0;
#pragma unroll 1
    for (int at = 0; at < size && length <= p.limit; ++at) {
        const int edge = distance(p, at ? stops[at - 1] : 0, stops[at]), home = distance(p, stops[at], 0);
        if (edge == NO_ROAD) break;
        length += edge + p.service[stops[at]];
        if (home != NO_ROAD && length + home <= p.limit) kept = at + 1;
    }
    return kept;
}

// Leaves only the routes that `stays`, in their order. `sizes` has the stops that each keeps.
template <class Stays>
STEP void filter(Reading& reading, u16* sizes, Stays stays) {
    int count = 0;
#pragma unroll 1
    for (int route = lane(); route - lane() < reading.routes; route += WARP) {
        const int start = reading.start[lesser(route, reading.routes)], size = stays(route, start);
        const u32 staying = ballot(size);
        __syncwarp();
        if (size) reading.start[count + __popc(staying & lanes_before())] = start, sizes[count + __popc(staying & lanes_before())] = size;
        count += __popc(staying);
    }
    reading.routes = count;
    __syncwarp();
}

STEP int count_longer(const u16* sizes, int routes, int size) {
    int count = 0;
    FOR_LANES(route, 0, routes) count += sizes[route] > size;
    return warp_sum(count);
}

// Dissolves the routes with the fewest stops, the later ones first.
STEP void fit_fleet(const Problem& p, Reading& reading, u16* sizes) {
    int borderline = 1;
    while (count_longer(sizes, reading.routes, borderline) > p.fleet) ++borderline;
    int spare = p.fleet - count_longer(sizes, reading.routes, borderline);
    filter(reading, sizes, [&](int route, int) {
        const int size = route < reading.routes ? sizes[route] : 0;
        const u32 on_the_line = ballot(size == borderline);
        const bool stays = size > borderline || (size == borderline && __popc(on_the_line & lanes_before()) < spare);
        spare -= __popc(on_the_line);
        return stays ? size : 0;
    });
}

// Gives each route its slot, cells and sums, and marks its customers as placed.
STEP void build(const Problem& p, Routes& plan, const Reading& reading, const u16* sizes, u32* placed) {
#pragma unroll 1
    for (int route = lane(); route - lane() < reading.routes; route += WARP) {
        const int size = route < reading.routes ? sizes[route] : 0, room = size ? room_for(size) : 0;
        const int end = plan.heap.top + running_sum(room);
        plan.heap.top = from_lane(end, WARP - 1);
        if (!size) continue;
        const Slot slot = plan.slot[route] = {cells_at(plan.heap, end - room, room), size, room};
        const u16* stops = reading.stops + reading.start[route];
        i64 length = 0, load = 0;
#pragma unroll 1
        for (int at = 0, stop = 0; at < size + 2; ++at) {
            const int next = at < size ? stops[at] : 0, edge = distance(p, stop, next);
            slot.cells[at] = {stop, edge};
            length += edge, load += demand(p, 0, next);
            set_bit(placed, stop = next);
        }
        sums_of(p, plan, route)[0] = load;
#pragma unroll 1
        for (int which = 1; which < sums_per_route(p); ++which) {
            i64 sum = which < p.dims ? 0 : length;
#pragma unroll 1
            for (int at = 0; at < size; ++at) sum += share(p, which, stops[at]);
            sums_of(p, plan, route)[which] = sum;
        }
    }
    plan.slots = reading.routes;
    __syncwarp();
}

// Lists the customers that are not placed, and returns their number.
STEP int list_loose(const Problem& p, const i16* order, const u32* placed, u16* loose) {
    return compact(p.n, [&](int turn) { return order[turn] && !test_bit(placed, order[turn]); }, [&](int k, int turn) { loose[k] = order[turn]; });
}

// Moves the plan's tables to the global memory after its heap, where they have room for any number of routes.
STEP void outgrow(const Problem& p, Routes& plan) {
    const Routes old = plan;
    const int n = afresh(p.n);
    Arena arena(plan.heap.slow + most_cells(n, n) + (n & 1));
    take_tables(p, arena, plan, n);
    copy(plan.slot, old.slot, plan.slots);
    copy(plan.sums, old.sums, plan.slots * sums_per_route(p));
}

KERNEL repair(Problem problem, Launch launch, Rows<const i16> plans, i64 fewest, Rows<const i16> orders, Rows<i16> repaired, bool* mended) {
    FOR_EACH_ROW(index, launch) {
        const Problem p = specialised(problem_of(problem, launch, index));
        Arena arena(launch);
        const int n = afresh(p.n), table_size = lesser<int>(p.n, p.usual_routes);
        u32* seen = arena.take<u32>(bitset_words(n));
        Routes plan = {};
        take_tables(p, arena, plan, afresh(table_size));
        Reading reading = {arena.take<u16>(n), arena.take<u16>(n + 1)};
        u16* sizes = arena.take<u16>(n);
        plan.heap = take_heap(arena, most_cells(n, n));
        plan.max_slots = p.fleet;

        fill(seen, 0, bitset_words(p.n), 0u);
        drop_repeats(plans[index], plans.width, seen, reading);
        filter(reading, sizes, [&](int route, int start) {
            const int size = route < reading.routes ? reading.start[route + 1] - start : 0;
            const int kept = size >= fewest ? feasible_start(p, reading.stops + start, size) : 0;
            return kept >= fewest ? kept : 0;
        });
        if (reading.routes > p.fleet) fit_fleet(p, reading, sizes);
        bool has_outgrown = reading.routes >= table_size;
        if (has_outgrown) outgrow(p, plan);
        u32* placed = seen;
        fill(placed, 0, bitset_words(p.n), 0u);
        build(p, plan, reading, sizes, placed);
        offer_empty_slot(p, plan);

        bool complete = true;
        const u16* loose = reading.stops;
#pragma unroll 1
        for (int left = list_loose(p, orders.width ? orders[index] : p.order, placed, reading.stops); left; --left) {
            const Guest guest = guest_for(p, *loose++);
            if (plan.slots == table_size && !has_outgrown) outgrow(p, plan), has_outgrown = true;
            const Offer best = best_place(p, plan, guest);
            complete &= best.score < (room_suffices(p) ? TOLL : NO_CHOICE);  // an overload never goes away again
            if (best.score == NO_CHOICE) continue;
            if (!room_suffices(p)) plan.strain += added_strain(p, plan, best.place >> 16, guest.customer, best.longer);
            insert(p, plan, guest, best);
        }
        complete &= !plan.strain && !count_broken(p, plan);
        if (lane() == 0) mended[index] = complete;
        write_row(plan, repaired[index], repaired.width);
    }
}
