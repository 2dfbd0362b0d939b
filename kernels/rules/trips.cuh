// Drives a route of a rich instance, as a row holds it. Twin of cpu_fallback/rules/trips.py.
// A function here is for one lane, unless it says otherwise.
#pragma once
#include "rules/rules.cuh"

struct Trip {
    const i16* stops;
    int size, kind;
    int first, last;  // the stops between these are driven in reverse
};

struct Drive {
    i64 distance;
    int gaps, barred;
};

struct Breach {
    i64 clashes, excess;
};

// Lane 0 runs `work`, between barriers. All lanes get its result.
template <class Work>
STEP int alone(Work work) {
    __syncwarp();
    const int result = lane() ? 0 : work();
    __syncwarp();
    return from_lane(result, 0);
}

STEP int route_kind(const i16* row, int start) { return start ? -row[start - 1] : 0; }
STEP bool opens_route(const i16* row, int at) { return row[at] > 0 && (at == 0 || row[at - 1] <= 0); }

STEP Trip trip_at(const i16* row, int width, int start) {
    int end = start;
    while (end < width && row[end] > 0) ++end;
    return {row + start, end - start, route_kind(row, start)};
}

// Lists where each route of a row starts, and returns their number. For the whole warp.
STEP int list_routes(const i16* row, int width, int* start) {
    __syncwarp();
    return compact(width, [&](int at) { return opens_route(row, at); }, [&](int route, int at) { start[route] = at; });
}

STEP Drive drive(const Problem& p, const Rules& rules, const Trip& trip) {
    const i64* vehicle = type_of(rules, trip.kind);
    Drive driven = {};
#pragma unroll 1
    for (int at = 0, here = vehicle[DEPOT]; at <= trip.size; ++at) {
        const int there = at < trip.size ? trip.stops[at] : vehicle[END];
        const Road leg = road(p, rules, here, there);
        driven.distance += leg.distance, driven.gaps += leg.gap, here = there;
        driven.barred += at < trip.size && is_barred(rules, trip.kind, there);
    }
    return driven;
}

// By how much one of a route's totals is.
STEP i64 past_limit(const Problem& p, const Rules& rules, const Trip& trip, int which, i64 distance) {
    i64 total = which == p.dims ? distance : 0;
#pragma unroll 1
    for (int at = 0; at < trip.size; ++at) total += node_of(rules, trip.stops[at])[AMOUNTS + which];
    return greater(0ll, total - type_of(rules, trip.kind)[LIMITS + which]);
}

// Under one copy of a rule.
template <class Rule>
STEP Breach breach_of(const Problem& p, const Rules& rules, const Rule& rule, const Trip& trip) {
    const i64* vehicle = type_of(rules, trip.kind);
    auto whole = rule.departure(vehicle);
    i64 clashes = rule.clash(whole, whole);
#pragma unroll 1
    for (int at = 0, here = vehicle[DEPOT]; at <= trip.size; ++at) {
        const bool is_turned = trip.first <= at && at <= trip.last;
        const int there = at < trip.size ? trip.stops[is_turned ? trip.first + trip.last - at : at] : vehicle[END];
        const auto stop = at < trip.size ? rule.stop(node_of(rules, there)) : rule.arrival(vehicle);
        whole = rule.driven(whole, road(p, rules, here, there).time), here = there;
        clashes = lesser(clashes + rule.clash(whole, stop), HORIZON), whole = rule.join(whole, stop);
    }
    return {clashes, rule.excess_of(whole, vehicle)};
}

STEP bool breaks_rules(const Problem& p, const Rules& rules, const Trip& trip) {
    bool breaks = false;
    each_rule(rules, [&](auto rule) {
        const Breach breach = breach_of(p, rules, rule, trip);
        breaks |= breach.clashes + breach.excess > 0;
    });
    return breaks;
}

// The instance of a row, with what its switches leave out folded away.
STEP Problem rich_problem(const Problem& only, const Launch& launch, i64 row) { return with_own_distances(with_own_rules(problem_of(only, launch, row))); }
