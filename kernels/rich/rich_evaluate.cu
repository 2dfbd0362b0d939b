// Each plan's cost and what it violates, for a rich instance.
// In: plans (rows, width) of customers and separators.
// Out: scores (rows, OVERLOAD + dims + RICH_COLUMNS), as gpu_cvrp/model/records/problem.py and rule_table.py list them.
// A warp per plan and a lane per route.
#define RESIDENT_BLOCKS 4
#include "rules/trips.cuh"

enum { COST, VIOLATION, ROUTES, MISSING, DUPLICATES, NO_ROADS, OVERLENGTH, OVERLOAD };

struct Score {
    i64* columns;
    int width;

    // Adds the lanes' values to a column, which counts from the end if it is negative.
    __device__ void add(int column, i64 value, int copy = 0) const {
        for (int gap = WARP / 2; gap; gap /= 2) value = lesser(MOST_COST, value + __shfl_xor_sync(ALL_LANES, value, gap));
        i64& total = columns[column < 0 ? width + column : column + copy];
        if (lane() == 0) total = lesser(MOST_COST, total + value);
    }
};

// Rounded up, so that it is 0 only where the rule holds.
STEP i64 strain_of(i64 fault, i64 shift) { return lesser((fault + (1ll << shift) - 1) >> shift, 1ll << 40); }

// Scores a route for each lane, or none where its size is 0. Returns the lane's strain.
STEP i64 score_routes(const Problem& p, const Rules& rules, const Trip& trip, const Score& score) {
    const i64* vehicle = type_of(rules, trip.kind);
    const Drive driven = trip.size ? drive(p, rules, trip) : Drive{};
    score.add(COST, trip.size ? route_cost(vehicle, lesser(driven.distance, MOST_COST / (vehicle[RATE] + 1))) : 0);
    score.add(DISTANCE, driven.distance);
    if (p.missing_roads) score.add(NO_ROADS, driven.gaps);
    if (rules.bar_words) score.add(BARRED, driven.barred);
    i64 strain = (i64)(driven.gaps + driven.barred) << STRAIN_BITS;
#pragma unroll 1
    for (int which = 0; which < rules.totals; ++which) {
        const i64 past = past_limit(p, rules, trip, which, driven.distance);
        score.add(which < p.dims ? OVERLOAD + which : OVERLENGTH, past);
        strain += which < p.dims ? load_strain(past) : strain_of(past, rules.header[LENGTH_SHIFT]);
    }
    each_rule(rules, [&](auto rule) {
        const Breach breach = trip.size ? breach_of(p, rules, rule, trip) : Breach{};
        score.add(rule.CLASH_COLUMN, breach.clashes, rule.site.number), score.add(rule.EXCESS_COLUMN, breach.excess, rule.site.number);
        strain += strain_of(breach.clashes + breach.excess, rules.header[STRAIN_SHIFT + rule.INDEX]);
    });
    return strain;
}

STEP int excess_routes(const Problem& p, const Rules& rules, const i16* row, const int* start, int routes) {
    int excess = 0;
    FOR_LANES(kind, 0, p.types) {
        i64 used = 0;
        for (int route = 0; route < routes; ++route) used += route_kind(row, start[route]) == kind;
        excess += greater(0ll, used - type_of(rules, kind)[COUNT]);
    }
    return warp_sum(excess);
}

KERNEL rich_evaluate(Problem problem, Launch launch, Rows<const i16> plans, Rows<i64> scores) {
    Arena arena(launch);
    const int width = plans.width;
    u32* seen = arena.take<u32>(bitset_words(problem.n));
    int* start = arena.take<int>(width / 2 + 1);
    FOR_EACH_ROW(index, launch) {
        const Problem p = rich_problem(problem, launch, index);
        const Rules rules = rules_of(p);
        const i16* row = plans[index];
        const Score score = {scores[index], (int)scores.width};
        const int routes = list_routes(row, width, start);
        fill(seen, 0, bitset_words(p.n), 0u), fill(score.columns, 0, score.width, 0ll);
        i64 strain = 0, lost = 0;
#pragma unroll 1
        for (int route = lane(); route - lane() < routes; route += WARP) {
            strain += score_routes(p, rules, route < routes ? trip_at(row, width, start[route]) : Trip{}, score);
        }
        int duplicates = 0, missing = 0, left_out = 0;
        FOR_LANES(at, 0, width) {
            if (row[at] > 0) set_bit(seen, row[at]), ++duplicates;
        }
        __syncwarp();
        FOR_LANES(node, p.depots, p.n + 1) {
            if (test_bit(seen, node)) --duplicates;
            else if (prize_of(rules, node) == REQUIRED) ++missing;
            else ++left_out, lost += prize_of(rules, node);
        }
        score.add(COST, lost);
        const int excess = excess_routes(p, rules, row, start, routes);
        duplicates = warp_sum(duplicates), missing = warp_sum(missing), left_out = warp_sum(left_out), strain = warp_sum(strain);
        if (lane()) continue;
        i64 *columns = score.columns, *extra = columns + score.width;
        columns[ROUTES] = routes, columns[MISSING] = missing, columns[DUPLICATES] = duplicates;
        columns[VIOLATION] = ((i64)(missing + duplicates + excess) << STRAIN_BITS) + strain;
        extra[LEFT_OUT] = left_out, extra[EXCESS_ROUTES] = excess;
    }
}
