// Route-swap crossover, with repair by globally cheapest insertion.
// In: mothers, fathers (rows, width), as repair leaves them. Out: children (rows, >= 2n).
// A random route of the father's replaces a random one of the mother's, and its customers leave her other
// routes. Of the customers then missing, the one with the cheapest place goes first; on a tie, the earlier
// in `loose`, where the last takes the place of one that leaves. A warp per child.
#define RESIDENT_BLOCKS 4
#include "rng.cuh"
#include "routes.cuh"

// Copies the stops that are not `skipped`, and returns their number.
STEP int copy_except(u16* target, const i16* stops, int count, const u32* skipped) {
    int size = 0;
    for (int at = lane(); at - lane() < count; at += WARP) {
        const bool kept = at < count && !test_bit(skipped, stops[at]);
        const u32 keeping = ballot(kept);
        if (kept) target[size + __popc(keeping & lanes_before())] = stops[at];
        size += __popc(keeping);
    }
    __syncwarp();
    return size;
}

STEP void add_route(const Problem& p, Routes& plan, const i16* stops, int count, const u32* skipped) {
    const int size = copy_except(plan.stops + plan.start[plan.slots] + 1, stops, count, skipped);
    if (size) open_slot(p, plan, size);
}

STEP void place_cheapest_first(const Problem& p, Routes& plan, u16* loose, int count) {
    for (int left = count; left; --left) {
        i64 best = NO_CHOICE;
        int chosen = 0;
        for (int at = 0; at < left; ++at) {
            const i64 offer = best_place(p, plan, loose[at]);
            if (offer >> 15 < best >> 15) best = offer, chosen = at;
        }
        if (best == NO_CHOICE) return;
        insert(p, plan, loose[chosen], best & 0x7fff);
        if (lane() == 0) loose[chosen] = loose[left - 1];
        __syncwarp();
    }
}

KERNEL swap_routes(Problem p, Launch launch, Rows<const i16> mothers, Rows<const i16> fathers, i64 key,
                   Rows<i16> children) {
    Arena arena(launch);
    u32* given = arena.take<u32>(bitset_words(p.n));  // the customers on the father's route
    u16* loose = arena.take<u16>(p.longest);
    Routes plan = take_routes(p, arena, p.n);
    int* start = arena.take<int>(p.n);
    u16* size = arena.take<u16>(p.n);
    plan.max_slots = p.fleet;
    FOR_EACH_ROW(index, launch) {
        const i16 *mother = mothers[index], *father = fathers[index];
        const u64 dice = draw(key, index);
        const int his = below(dice, 0, find_routes(father, fathers.width, start, size));
        const i16* gift = father + start[his];
        const int gift_size = size[his];
        fill(given, 0, bitset_words(p.n), 0u);
        FOR_LANES(at, 0, gift_size) set_bit(given, gift[at]);
        clear(plan);
        const int routes = find_routes(mother, mothers.width, start, size), hers = below(dice, 1, routes);
        for (int route = 0; route < routes; ++route) {
            if (route != hers) add_route(p, plan, mother + start[route], size[route], given);
        }
        const int count = copy_except(loose, mother + start[hers], size[hers], given);
        fill(given, 0, bitset_words(p.n), 0u);
        add_route(p, plan, gift, gift_size, given);
        for (int route = 0; route < plan.slots; ++route) measure(p, plan, route);
        offer_empty_slot(p, plan);
        place_cheapest_first(p, plan, loose, count);
        write_row(plan, children[index], children.width);
    }
}
