// Any row to a plan of sound routes, for a rich instance.
// In: plans (rows, width); near: each customer's neighbours. Routes with under `fewest` stops are dissolved.
// Out: repaired (rows, >= 2n), and mended (rows): whether every required customer is served.
// Those that the row lacks go to their cheapest place, hardest first. With `fewest` at 0 the optional ones follow.
// A warp per plan. The lanes share the search for a place, and one lane changes the plan.
#define RESIDENT_BLOCKS 4
#include "rich/insertion.cuh"

STEP Guest guest_for(const Roll& roll, int node) { return {roll.local[node], node, 0, -1, NO_GAPS, true}; }

// As it is, or else with another vehicle, or else with those of its stops that still fit one after another.
STEP void take_route(const Problem& p, const Terms& terms, const Rings& rings, const Roll& roll, int head, int kind, const i16* stops, int size, int fewest) {
    retype(p, terms, rings, head, kind);
    for (int k = 0; k < size; ++k) {
        const int at = roll.local[stops[k]];
        if (rings.nodes[at].route) continue;
        link(p, terms, rings, rings.nodes[head].prev, at), link(p, terms, rings, at, head);
        rings.nodes[at].route = head;
    }
    retrace(p, terms, rings, head);
    const bool is_long = route_at(p, rings, head).size >= fewest;
    if (is_long && (is_sound(p, terms, rings, head) || cheapest_type(p, terms, rings, head))) return;
    for (int at = rings.nodes[head].next; at != head; at = rings.nodes[at].next) rings.nodes[at].route = 0;
    link(p, terms, rings, head, head), retrace(p, terms, rings, head);
    if (!is_long || rings.spare[kind + 1] <= 0) return;
    for (int k = 0; k < size; ++k) {
        const Guest guest = guest_for(roll, stops[k]);
        const int last = rings.nodes[head].prev;
        if (!rings.nodes[guest.at].route && offer(p, terms, rings, guest, last) < NO_CHOICE) insert(p, terms, rings, guest, last);
    }
}

// Returns the first route that is still empty.
STEP int take_routes(const Problem& p, const Terms& terms, const Rings& rings, const Roll& roll, const i16* row, int width, int fewest) {
    int head = 1;
    for (int at = 0; at < width; ++at) {
        if (!opens_route(row, at) || route_kind(row, at) >= p.types) continue;
        take_route(p, terms, rings, roll, head, route_kind(row, at), row + at, route_size(row, width, at), fewest);
        head += route_at(p, rings, head).size > 0;
    }
    return head;
}

// Gives an empty route the vehicle that serves a guest at the least cost for its capacity. Returns that cost.
STEP i64 open_route(const Problem& p, const Terms& terms, const Rings& rings, const Guest& guest, int head) {
    i64 best = NO_CHOICE, its_cost = NO_CHOICE;
    int chosen = 0;
    for (int kind = 0; kind < p.types; ++kind) {
        if (rings.spare[kind + 1] <= 0) continue;
        retype(p, terms, rings, head, kind);
        const i64 cost = offer(p, terms, rings, guest, head);
        const i64 share = cost < NO_CHOICE ? (cost << 14) / ((capacity_of(type_of(p, terms, kind), 0) >> 24) + 1) : cost;
        if (share < best) best = share, chosen = kind, its_cost = cost;
    }
    retype(p, terms, rings, head, chosen);
    return its_cost;
}

KERNEL rich_repair(Problem problem, Launch launch, Rows<const i16> plans, Rows<const i16> near, i64 fewest, Rows<i16> repaired, bool* mended) {
    Arena arena(launch);
    u16* local = arena.take<u16>(problem.n + 1);
    const Rings rings = take_rings(arena, problem, problem.n + 1, 2 * problem.n + 3);
    u16* links = arena.take<u16>(3 * problem.n + 5);
    FOR_EACH_ROW(index, launch) {
        const Problem p = problem_of(problem, launch, index);
        const Terms terms = terms_of(p);
        const Roll roll = {local, p.n + 1, 2 * p.n + 3};
        FOR_LANES(node, 0, p.n + 1) local[node] = node >= p.depots ? roll.slots + 1 + node : 0;
        clear(p, rings, roll, [&](int kind) { return type_of(p, terms, kind).count; });
        int head = alone([&] { return take_routes(p, terms, rings, roll, plans[index], plans.width, fewest); });
        bool serves_all = true;
        for (int turn = 0; turn < (fewest ? p.n : 2 * p.n); ++turn) {
            const Guest guest = guest_for(roll, p.order[turn % p.n]);
            const bool is_required = terms.nodes[guest.place].prize == REQUIRED;
            if (!guest.at || rings.nodes[guest.at].route || is_required != (turn < p.n)) continue;
            Offer best;
            for (int count = near.width;; count = -1) {
                best = best_offer(p, terms, rings, roll, guest, near_of(near, launch, index)[guest.place], count);
                if (best.after || count < 0) break;
            }
            const int after = alone([&] {
                const int chosen = open_route(p, terms, rings, guest, head) < best.cost ? head : best.after;
                if (chosen) insert(p, terms, rings, guest, chosen);
                return chosen;
            });
            head += after == head, serves_all &= after || !is_required;
        }
        FOR_LANES(route, 1, roll.slots + 1) store(p, rings, roll, route, links);
        write_row(rings, roll, links, repaired[index], repaired.width);
        if (lane() == 0) mended[index] = serves_all;
    }
}
