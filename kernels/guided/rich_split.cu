// Cuts giant tours of a rich instance into the cheapest sound routes, each with its cheapest type (Prins 2004).
// In: tours (rows, width), each with at most n numbers above 0. The others are skipped.
// Out: plans (rows, >= 2n), and whether each is complete. It is not if it has too many vehicles of a type, or
// has left out a customer that no route could take. A route stops growing at the first stop after which it could not end.
// A warp per tour, whose lanes all follow the same route.
#define RESIDENT_BLOCKS 4
#include "guided/rich_route.cuh"

constexpr int SKIPPED = -1;  // in place of a type

// The last route of the cheapest way to serve a start of the tour.
struct Cut {
    i16 begin, kind;
};

STEP void find_cuts(const Problem& p, const Rules& rules, RichRoute route, const i16* tour, int size, i64* best, Cut* cuts) {
    FOR_LANES(end, 0, size + 1) best[end] = end ? NO_CHOICE : 0;
    for (int first = 0; first < size; ++first) {
        for (int kind = 0; kind < p.types; ++kind) {
            const i64* vehicle = type_of(rules, kind);
            route.start(kind);
            for (int end = first; vehicle[AVAILABLE] > 0 && end < size && route.fits(tour[end]);) {
                __syncwarp();
                route.extend(tour[end++]);
                const i64 cost = route_cost(vehicle, route.length + road(p, rules, route.here, vehicle[END]).distance);
                if (lane() == 0 && best[first] + cost < best[end]) best[end] = best[first] + cost, cuts[end] = {(i16)first, (i16)kind};
            }
        }
        if (lane() == 0 && best[first + 1] == NO_CHOICE) best[first + 1] = best[first], cuts[first + 1] = {(i16)first, SKIPPED};
    }
}

// Returns whether the plan is complete. For one lane.
STEP bool write_routes(const i16* tour, int size, const Cut* cuts, i64* following, i64* spare, i16* out) {
    for (int end = size; end; end = cuts[end].begin) following[cuts[end].begin] = end;
    bool is_complete = true;
    for (int first = 0, filled = 0; first < size; first = following[first]) {
        const int end = following[first], kind = cuts[end].kind;
        is_complete &= kind != SKIPPED && --spare[kind] >= 0;
        if (kind == SKIPPED) continue;
        if (filled || kind) out[filled++] = -kind;
#pragma unroll 1
        for (int at = first; at < end; ++at) out[filled++] = tour[at];
    }
    return is_complete;
}

KERNEL rich_split(Problem problem, Launch launch, Rows<const i16> tours, Rows<i16> plans, bool* complete) {
    FOR_EACH_ROW(index, launch) {
        const Problem p = rich_problem(problem, launch, index);
        const Rules rules = rules_of(p);
        Arena arena(launch);
        i64* best = arena.take<i64>(problem.n + 1);
        Cut* cuts = arena.take<Cut>(problem.n + 1);
        i16* tour = arena.take<i16>(problem.n);
        i64 *spare = arena.take<i64>(problem.types), *totals = arena.take<i64>(problem.dims + 1);
        const RichRoute route = {p, rules, totals, arena.take<char>(link_bytes(rules)), 0, 0, 0};
        const i16* row = tours[index];
        const int size = compact(tours.width, [&](int at) { return row[at] > 0; }, [&](int k, int at) { tour[k] = row[at]; });
        find_cuts(p, rules, route, tour, size, best, cuts);
        FOR_LANES(kind, 0, p.types) spare[kind] = type_of(rules, kind)[AVAILABLE];
        fill<i16>(plans[index], 0, plans.width, 0);
        const bool is_complete = alone([&] { return write_routes(tour, size, cuts, best, spare, plans[index]); });
        if (lane() == 0) complete[index] = is_complete;
    }
}
