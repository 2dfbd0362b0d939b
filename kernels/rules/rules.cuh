// The rules of a rich instance. Twin of cpu_fallback/rules/rules.py. gpu_cvrp/model/records/rule_table.py explains the records.
#pragma once
#include "core/problem.cuh"

constexpr i64 HORIZON = 1ll << 52;
constexpr i64 NEVER = 1ll << 58;  // when a span that misses a window is ready
constexpr i64 REQUIRED = 1ll << 60;
constexpr i64 MOST_MONEY = 1ll << 45;
constexpr i64 MOST_COST = 1ll << 60;
constexpr int POOL = -(1 << 15);

enum { IS_TIMED, HAS_OWN_TIMES, HAS_BARS, STRAIN_SHIFT, HEADER };

struct Stop {
    i64 opens, closes, service, prize;
};

// Its capacities follow, and then its bars.
struct Vehicle {
    i64 depot, returns, count, fixed, rate, start, last_start, end, max_duration, max_length;
};

struct Terms {
    const Stop* nodes;
    int words;  // of a type
    bool is_timed, has_own_times, has_bars;
};

// Consecutive visits, after Vidal et al. (2013): the time of their travel and service, their earliest end and their latest start.
struct Span {
    i64 busy, ready, due;
};

struct Road {
    int distance, time, gap;
};

struct Trip {
    i64 distance, gaps, barred, lateness, overtime, overlength;
};

// Lane 0 runs `work`, between barriers. All lanes get its result.
template <class Work>
STEP int alone(Work work) {
    __syncwarp();
    const int result = lane() ? 0 : work();
    __syncwarp();
    return from_lane(result, 0);
}

STEP Terms terms_of(const Problem& p) {
    const int words = sizeof(Vehicle) / 8 + p.dims + p.n / 64 + 1;
    return {reinterpret_cast<const Stop*>(p.terms + HEADER), words, p.terms[IS_TIMED] != 0, p.terms[HAS_OWN_TIMES] != 0, p.terms[HAS_BARS] != 0};
}

STEP const i64* type_words(const Problem& p, const Terms& terms, int kind) { return p.terms + HEADER + 4 * (p.n + 1) + kind * terms.words; }
STEP const Vehicle& type_of(const Problem& p, const Terms& terms, int kind) { return *reinterpret_cast<const Vehicle*>(type_words(p, terms, kind)); }
STEP i64 capacity_of(const Vehicle& own, int dim) { return reinterpret_cast<const i64*>(&own + 1)[dim]; }
STEP bool is_barred(const Problem& p, const Vehicle& own, int node) { return capacity_of(own, p.dims + (node >> 6)) >> (node & 63) & 1; }

// Where a route ends; -1 for at its last customer.
STEP int door_of(const Vehicle& own) { return own.returns ? own.depot : -1; }

// A missing road, or one to -1, takes neither distance nor time.
STEP Road road(const Problem& p, const Terms& terms, int a, int b) {
    const int edge = b >= 0 ? distance(p, a, b) : 0;
    if (edge == NO_ROAD) return {0, 0, 1};
    const int* times = reinterpret_cast<const int*>(type_words(p, terms, p.types));
    return {edge, terms.has_own_times && b >= 0 ? times[a * (p.n + 1) + b] : edge, 0};
}

STEP Span visit(const Terms& terms, int node) {
    const Stop& own = terms.nodes[node];
    return {own.service, own.opens + own.service, own.closes};
}

STEP Span departure(const Vehicle& own) { return {0, own.start, own.last_start}; }
STEP Span arrival(const Vehicle& own) { return {0, 0, own.end}; }
STEP i64 delay(const Span& a, int travel, const Span& b) { return greater(0ll, a.ready + travel - b.due); }

STEP Span joined(const Span& a, int travel, const Span& b) {
    return {a.busy + travel + b.busy, greater(a.ready + travel + b.busy, b.ready), lesser(a.due, b.due - travel - a.busy)};
}

// `joined`, but a delay makes it too long for any vehicle.
STEP Span on_time(const Span& a, int travel, const Span& b) {
    const Span both = joined(a, travel, b);
    return {both.busy, delay(a, travel, b) ? NEVER : both.ready, both.due};
}

STEP i64 overtime(const Span& whole, const Vehicle& own) {
    return greater(0ll, greater(whole.busy, whole.ready - greater(whole.due, own.start)) - own.max_duration);
}

STEP i64 route_cost(const Vehicle& own, i64 length) { return own.fixed + own.rate * length; }

// A route, with its stops from `first` to `last` reversed. For one lane.
STEP Trip drive(const Problem& p, const Terms& terms, const Vehicle& own, const i16* stops, int size, int first = 0, int last = 0) {
    Span span = departure(own);
    Trip trip = {0, 0, 0, greater(0ll, span.ready - span.due)};
    i64 service = 0;
#pragma unroll 1
    for (int at = 0, here = own.depot; at <= size; ++at) {
        const int there = at < size ? stops[first <= at && at <= last ? first + last - at : at] : door_of(own);
        const Road leg = road(p, terms, here, there);
        trip.distance += leg.distance, trip.gaps += leg.gap, here = there;
        if (at < size) trip.barred += is_barred(p, own, there), service += p.service[there];
        if (terms.is_timed) {
            const Span following = at < size ? visit(terms, there) : arrival(own);
            trip.lateness = lesser(trip.lateness + delay(span, leg.time, following), HORIZON);
            span = joined(span, leg.time, following);
        }
    }
    trip.overtime = overtime(span, own), trip.overlength = greater(0ll, trip.distance + service - own.max_length);
    return trip;
}

STEP i64 overload(const Problem& p, const Vehicle& own, const i16* stops, int size, int dim) {
    i64 load = 0;
#pragma unroll 1
    for (int at = 0; at < size; ++at) load += demand(p, dim, stops[at]);
    return greater(0ll, load - capacity_of(own, dim));
}

// 0 only where every rule but the capacity holds.
STEP i64 trip_strain(const Problem& p, const Trip& trip) {
    const i64 shift = p.terms[STRAIN_SHIFT], excess = trip.lateness + trip.overtime + trip.overlength;
    return ((trip.gaps + trip.barred) << STRAIN_BITS) + lesser((excess + (1ll << shift) - 1) >> shift, 1ll << 40);
}

STEP int route_size(const i16* row, int width, int start) {
    int end = start;
    while (end < width && row[end] > 0) ++end;
    return end - start;
}

STEP int route_kind(const i16* row, int start) { return start ? -row[start - 1] : 0; }
STEP bool opens_route(const i16* row, int at) { return row[at] > 0 && (at == 0 || row[at - 1] <= 0); }

// Lists where each route of a row starts, and returns their number. For the whole warp.
STEP int list_routes(const i16* row, int width, int* start) {
    __syncwarp();
    return compact(width, [&](int at) { return opens_route(row, at); }, [&](int route, int at) { start[route] = at; });
}
