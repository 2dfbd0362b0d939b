// Gives each route of a decoded plan a vehicle.
// In: plans (rows, width) with 0 between routes, and no customer twice. Out: typed (rows, >= 2n).
// In turn, each route takes the cheapest free type that can drive it, the lowest on a tie. A route of optional
// customers is dropped if their prizes do not pay for that. A warp per plan and a lane per type.
#define RESIDENT_BLOCKS 4
#include "rules/trips.cuh"

constexpr i64 NO_VEHICLE = 1ll << 59, UNSOUND = 1ll << 60;  // added to a type's cost

STEP i64 bid(const Problem& p, const Rules& rules, const Trip& trip, int used) {
    const i64* vehicle = type_of(rules, trip.kind);
    const Drive driven = drive(p, rules, trip);
    i64 faults = driven.gaps + driven.barred + breaks_rules(p, rules, trip);
    for (int which = 0; which < rules.totals; ++which) faults += past_limit(p, rules, trip, which, driven.distance);
    return lesser(route_cost(vehicle, driven.distance), NO_VEHICLE - 1) + NO_VEHICLE * (used >= vehicle[COUNT]) + UNSOUND * (faults > 0);
}

STEP bool pays(const Rules& rules, const Trip& trip, i64 cost) {
    i64 prizes = 0;
    bool is_required = false;
    FOR_LANES(at, 0, trip.size) {
        const i64 prize = prize_of(rules, trip.stops[at]);
        prizes += prize == REQUIRED ? 0 : prize, is_required |= prize == REQUIRED;
    }
    prizes = warp_sum(prizes);
    return ballot(is_required) || cost <= prizes;
}

KERNEL assign_vehicles(Problem problem, Launch launch, Rows<const i16> plans, Rows<i16> typed) {
    Arena arena(launch);
    const Problem p = rich_problem(problem, launch, 0);
    const Rules rules = rules_of(p);
    int *used = arena.take<int>(p.types), *start = arena.take<int>(plans.width / 2 + 1);
    FOR_EACH_ROW(index, launch) {
        const i16* row = plans[index];
        i16* out = typed[index];
        fill(used, 0, p.types, 0);
        for (int route = 0, routes = list_routes(row, plans.width, start); route < routes; ++route) {
            const Trip trip = trip_at(row, plans.width, start[route]);
            i64 own = NO_CHOICE;
            int chosen = 0;
            FOR_LANES(kind, 0, p.types) {
                const i64 cost = bid(p, rules, {trip.stops, trip.size, kind}, used[kind]);
                if (cost < own) own = cost, chosen = kind;
            }
            const i64 best = warp_min(own);
            chosen = least_among(chosen, own == best);
            if (!pays(rules, trip, best)) continue;
            if (lane() == chosen % WARP) *out = -chosen, ++used[chosen];
            copy(out + 1, trip.stops, trip.size);
            out += trip.size + 1;
        }
        fill<i16>(typed[index], out - typed[index], typed.width, 0);
    }
}
