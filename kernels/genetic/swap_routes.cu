// Route-swap crossover, with repair by globally cheapest insertion.
// In: mothers, fathers (rows, width), as repair leaves them. Out: children (rows, >= 2n).
// A random route of the father's replaces a random one of the mother's, and its customers leave her other
// routes. Of the customers then missing, the one with the cheapest place goes first; on a tie, the earlier
// in `loose`, where the last takes the place of one that leaves. A warp per child.
#define RESIDENT_BLOCKS 4
#include "plain/insertion.cuh"
#include "core/rng.cuh"

// Calls put(k, stop) for the k-th of the stops that are not `skipped`, and returns their number.
template <class Put>
STEP int copy_except(const i16* stops, int count, const u32* skipped, Put put) {
    return compact(count, [&](int at) { return !test_bit(skipped, stops[at]); }, [&](int k, int at) { put(k, stops[at]); });
}

STEP void add_route(const Problem& p, Routes& plan, const i16* stops, int count, const u32* skipped) {
    Slot slot = new_slot(plan.heap, count);
    slot.size = copy_except(stops, count, skipped, [&](int k, int stop) { slot.cells[k + 1].stop = stop; });
    if (slot.size) open_slot(p, plan, slot);
}

STEP void place_cheapest_first(const Problem& p, Routes& plan, u16* loose, int count) {
    for (int left = count; left; --left) {
        Offer best = {NO_CHOICE, 0, 0};
        int chosen = 0;
        for (int at = 0; at < left; ++at) {
            const Offer offer = best_place(p, plan, guest_for(p, loose[at]));
            if (offer.score < best.score) best = offer, chosen = at;
        }
        if (best.score == NO_CHOICE) return;
        insert(p, plan, guest_for(p, loose[chosen]), best);
        if (lane() == 0) loose[chosen] = loose[left - 1];
        __syncwarp();
    }
}

KERNEL swap_routes(Problem problem, Launch launch, Rows<const i16> mothers, Rows<const i16> fathers, i64 key,
                   Rows<i16> children) {
    const Problem p = specialised(problem);
    FOR_EACH_ROW(index, launch) {
        Arena arena(launch);
        u32* given = arena.take<u32>(bitset_words(p.n));  // the customers on the father's route
        u16* loose = arena.take<u16>(p.longest);
        int* start = arena.take_global<int>(p.n);
        u16* size = arena.take_global<u16>(p.n);
        const i16 *mother = mothers[index], *father = fathers[index];
        const u64 dice = draw(key, index);
        const int his = below(dice, 0, find_routes(father, fathers.width, start, size));
        const i16* gift = father + start[his];
        const int gift_size = size[his];
        fill(given, 0, bitset_words(p.n), 0u);
        FOR_LANES(at, 0, gift_size) set_bit(given, gift[at]);
        const int routes = find_routes(mother, mothers.width, start, size), hers = below(dice, 1, routes);
        Routes plan = {};
        plan.max_slots = p.fleet;
        take_tables(p, arena, plan, lesser(p.n, routes + size[hers] + 1));
        plan.heap = take_heap(arena, most_cells(2 * p.n, p.n));
        for (int route = 0; route < routes; ++route) {
            if (route != hers) add_route(p, plan, mother + start[route], size[route], given);
        }
        const int count = copy_except(mother + start[hers], size[hers], given, [&](int k, int stop) { loose[k] = stop; });
        fill(given, 0, bitset_words(p.n), 0u);
        add_route(p, plan, gift, gift_size, given);
        for (int route = 0; route < plan.slots; ++route) measure(p, plan, route);
        offer_empty_slot(p, plan);
        place_cheapest_first(p, plan, loose, count);
        write_row(plan, children[index], children.width);
    }
}
