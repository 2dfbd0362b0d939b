// Any row to a plan of sound routes, for a rich instance.
// In: plans (rows, width); near: each customer's neighbours. Routes with under `fewest` stops are dissolved.
// Out: repaired (rows, >= 2n), and mended (rows): whether every required customer is served.
// Those that the row lacks go to their cheapest place, hardest first. One that finds none tries again after the others,
// which may have made a place for it. With `fewest` at 0 the optional ones follow.
// If `orders` (rows, >= n) has columns, only the customers in it are placed, in its order. It is padded with 0.
// A warp per plan. The lanes share the search for a place, and one lane changes the plan.
#define RESIDENT_BLOCKS 4
#include "rich/insertion.cuh"

constexpr int MANY_NODES = 2500;  // from which only a second turn looks everywhere

// As it is, or else with another vehicle, or else with those of its stops that still fit one after another.
STEP void take_route(const Problem& p, const Rules& rules, const LinkedRoutes& plan, int head, const Trip& trip, int fewest) {
    for (int k = 0; k < trip.size; ++k) {
        const int at = id_of(p, plan, trip.stops[k]);
        if (plan.links[at].route) continue;
        link(p, rules, plan, plan.links[head].prev, at), link(p, rules, plan, at, head);
        plan.links[at].route = head;
    }
    retype(p, rules, plan, head, trip.kind);
    const int size = route_at(rules, plan, head).size;
    if (size >= fewest && (!size || find_vehicle(p, rules, plan, head))) return;
    for (int at = plan.links[head].next; at != head; at = plan.links[at].next) plan.links[at].route = 0;
    link(p, rules, plan, head, head), retrace(rules, plan, head);
    if (size < fewest || plan.spare[trip.kind + 1] <= 0) return;
    for (int k = 0; k < trip.size; ++k) {
        const int node = trip.stops[k], last = plan.links[head].prev;
        if (!plan.links[id_of(p, plan, node)].route && offer(p, rules, plan, node, last) < NO_CHOICE) insert(p, rules, plan, node, last);
    }
}

// Returns the first route that is still empty.
STEP int take_routes(const Problem& p, const Rules& rules, const LinkedRoutes& plan, const i16* row, int width, int fewest) {
    int head = 1;
    for (int at = 0; at < width; ++at) {
        if (!opens_route(row, at) || route_kind(row, at) >= p.types) continue;
        take_route(p, rules, plan, head, trip_at(row, width, at), fewest);
        head += route_at(rules, plan, head).size > 0;
    }
    return head;
}

// Gives an empty route the vehicle that serves a node at the least cost for its capacity. Returns that cost.
STEP i64 open_route(const Problem& p, const Rules& rules, const LinkedRoutes& plan, int node, int head) {
    double best = 0;
    i64 its_cost = NO_CHOICE;
#pragma unroll 1
    for (int turn = 0, chosen = 0; turn <= p.types; ++turn) {  // the last turn goes back to the best
        const int kind = turn < p.types ? turn : chosen;
        if (plan.spare[kind + 1] <= 0) continue;
        retype(p, rules, plan, head, kind);
        const i64 cost = offer(p, rules, plan, node, head);
        const double share = (double)cost / (double)(type_of(rules, kind)[LIMITS] + 1);
        if (cost < NO_CHOICE && (its_cost == NO_CHOICE || share < best)) best = share, chosen = kind, its_cost = cost;
    }
    return its_cost;
}

// Beside a neighbour, or else anywhere if it `looks_everywhere`; or on the `empty` route if that costs less.
// Returns the id before it, or 0. For the whole warp.
STEP int place(const Problem& p, const Rules& rules, const LinkedRoutes& plan, int node, const i16* near, int count, int empty, bool looks_everywhere) {
    Offer best;
    for (;; count = -1) {
        best = best_offer(p, rules, plan, node, near, count);
        if (best.after || count < 0 || !looks_everywhere) break;
    }
    return alone([&] {
        const int after = open_route(p, rules, plan, node, empty) < best.cost ? empty : best.after;
        if (after) insert(p, rules, plan, node, after);
        return after;
    });
}

KERNEL rich_repair(Problem problem, Launch launch, Rows<const i16> plans, Rows<const i16> near, i64 fewest, Rows<const i16> orders,
                   Rows<i16> repaired, bool* mended) {
    FOR_EACH_ROW(index, launch) {
        const Problem p = rich_problem(problem, launch, index);
        const Rules rules = rules_of(p);
        Arena arena(launch);
        const LinkedRoutes plan = new_routes(p, rules, arena);
        int head = alone([&] { return take_routes(p, rules, plan, plans[index], plans.width, fewest); });
        bool serves_all = true;
        for (int turn = 0; turn < (fewest ? 2 : 3) * p.n; ++turn) {
            const i16* order = orders.width ? orders[index] : p.order;
            const int node = order[turn % p.n];
            if (node < p.depots || plan.links[id_of(p, plan, node)].route || (prize_of(rules, node) == REQUIRED) != (turn < 2 * p.n)) continue;
            const int after = place(p, rules, plan, node, near_of(near, launch, index)[node], near.width, head, p.n < MANY_NODES || turn / p.n == 1);
            head += after == head, serves_all &= after || turn / p.n != 1;
        }
        fill<i16>(repaired[index], alone([&] { return write_row(rules, plan, head, repaired[index]); }), repaired.width, 0);
        if (lane() == 0) mended[index] = serves_all;
    }
}
