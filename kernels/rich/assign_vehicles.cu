// Gives each route of a decoded plan a vehicle.
// In: plans (rows, width) with 0 between routes, and no customer twice. Out: typed (rows, >= 2n).
// In turn, each route takes the cheapest free type that can drive it, the lowest on a tie. A route of optional
// customers is dropped if their prizes do not pay for that. A warp per plan and a lane per type.
#define RESIDENT_BLOCKS 4
#include "rules/rules.cuh"

constexpr i64 NO_VEHICLE = 1ll << 59, UNSOUND = 1ll << 60;  // added to a type's cost

STEP i64 bid(const Problem& p, const Terms& terms, int kind, int used, const i16* stops, int size) {
    const Vehicle& own = type_of(p, terms, kind);
    const Trip trip = drive(p, terms, own, stops, size);
    i64 faults = trip_strain(p, trip);
    for (int dim = 0; dim < p.dims; ++dim) faults += overload(p, own, stops, size, dim);
    return lesser(route_cost(own, trip.distance), NO_VEHICLE - 1) + NO_VEHICLE * (used >= own.count) + UNSOUND * (faults > 0);
}

STEP bool pays(const Terms& terms, const i16* stops, int size, i64 cost) {
    i64 prizes = 0;
    bool is_required = false;
    FOR_LANES(at, 0, size) {
        const i64 prize = terms.nodes[stops[at]].prize;
        prizes += lesser(prize, MOST_MONEY), is_required |= prize == REQUIRED;
    }
    return ballot(is_required) || cost <= warp_sum(prizes);
}

KERNEL assign_vehicles(Problem p, Launch launch, Rows<const i16> plans, Rows<i16> typed) {
    Arena arena(launch);
    const Terms terms = terms_of(p);
    int *used = arena.take<int>(p.types), *start = arena.take<int>(plans.width / 2 + 1);
    FOR_EACH_ROW(index, launch) {
        const i16* row = plans[index];
        i16* out = typed[index];
        fill(used, 0, p.types, 0);
        for (int route = 0, routes = list_routes(row, plans.width, start); route < routes; ++route) {
            const int size = route_size(row, plans.width, start[route]);
            i64 own = NO_CHOICE;
            int chosen = 0;
            FOR_LANES(kind, 0, p.types) {
                const i64 cost = bid(p, terms, kind, used[kind], row + start[route], size);
                if (cost < own) own = cost, chosen = kind;
            }
            const i64 best = warp_min(own);
            chosen = least_among(chosen, own == best);
            if (!pays(terms, row + start[route], size, best)) continue;
            if (lane() == chosen % WARP) *out = -chosen, ++used[chosen];
            copy(out + 1, row + start[route], size);
            out += size + 1;
        }
        fill<i16>(typed[index], out - typed[index], typed.width, 0);
    }
}
