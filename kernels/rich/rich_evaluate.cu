// Each plan's cost and what it violates, for a rich instance.
// In: plans (rows, width) of customers and separators.
// Out: scores (rows, OVERLOAD + dims + RICH_COLUMNS), as gpu_cvrp/model/records/problem.py lists them.
// A warp per plan and a lane per route.
#define RESIDENT_BLOCKS 4
#include "rules/rules.cuh"

enum { COST, VIOLATION, ROUTES, MISSING, DUPLICATES, NO_ROADS, OVERLENGTH, OVERLOAD };
enum { DISTANCE = -6, LEFT_OUT, LATENESS, OVERTIME, BARRED, EXCESS_ROUTES };

STEP i64 capped_sum(i64 value, i64 most) {
    for (int gap = WARP / 2; gap; gap /= 2) value = lesser(most, value + __shfl_xor_sync(ALL_LANES, value, gap));
    return value;
}

STEP void post(i64* score, int column, i64 value) {
    if (lane() == 0) score[column] = value;
}

STEP int excess_routes(const Problem& p, const Terms& terms, const i16* row, const int* start, int routes) {
    int excess = 0;
    FOR_LANES(kind, 0, p.types) {
        i64 used = 0;
        for (int route = 0; route < routes; ++route) used += route_kind(row, start[route]) == kind;
        excess += greater(0ll, used - type_of(p, terms, kind).count);
    }
    return warp_sum(excess);
}

KERNEL rich_evaluate(Problem problem, Launch launch, Rows<const i16> plans, Rows<i64> scores) {
    Arena arena(launch);
    const int width = plans.width;
    u32* seen = arena.take<u32>(bitset_words(problem.n));
    int* start = arena.take<int>(width / 2 + 1);
    FOR_EACH_ROW(index, launch) {
        const Problem p = problem_of(problem, launch, index);
        const Terms terms = terms_of(p);
        const i16* row = plans[index];
        i64 *score = scores[index], *extra = score + scores.width, cost = 0, strain = 0;
        const int routes = list_routes(row, width, start);
        fill(seen, 0, bitset_words(p.n), 0u), fill(score, 0, scores.width, 0ll);
        Trip all = {};
        FOR_LANES(route, 0, routes) {
            const Vehicle& own = type_of(p, terms, route_kind(row, start[route]));
            const Trip trip = drive(p, terms, own, row + start[route], route_size(row, width, start[route]));
            cost = lesser(cost + route_cost(own, lesser(trip.distance, MOST_COST / (own.rate + 1))), MOST_COST);
            strain += trip_strain(p, trip);
            all.distance += trip.distance, all.gaps += trip.gaps, all.barred += trip.barred, all.overlength += trip.overlength;
            all.lateness = lesser(all.lateness + trip.lateness, HORIZON), all.overtime = lesser(all.overtime + trip.overtime, HORIZON);
        }
        post(score, NO_ROADS, warp_sum(all.gaps)), post(score, OVERLENGTH, warp_sum(all.overlength));
        post(extra, DISTANCE, warp_sum(all.distance)), post(extra, BARRED, warp_sum(all.barred));
        post(extra, LATENESS, capped_sum(all.lateness, HORIZON)), post(extra, OVERTIME, capped_sum(all.overtime, HORIZON));
        strain = warp_sum(strain);
        for (int dim = 0; dim < p.dims; ++dim) {
            i64 over = 0;
            FOR_LANES(route, 0, routes) {
                const int at = start[route];
                over += overload(p, type_of(p, terms, route_kind(row, at)), row + at, route_size(row, width, at), dim);
            }
            over = warp_sum(over), strain += load_strain(over);
            post(score, OVERLOAD + dim, over);
        }
        int duplicates = 0, missing = 0, left_out = 0;
        FOR_LANES(at, 0, width) {
            if (row[at] > 0) set_bit(seen, row[at]), ++duplicates;
        }
        __syncwarp();
        FOR_LANES(node, p.depots, p.n + 1) {
            const i64 prize = terms.nodes[node].prize;
            if (test_bit(seen, node)) --duplicates;
            else if (prize == REQUIRED) ++missing;
            else ++left_out, cost = lesser(cost + prize, MOST_COST);
        }
        const int excess = excess_routes(p, terms, row, start, routes);
        duplicates = warp_sum(duplicates), missing = warp_sum(missing);
        post(score, COST, capped_sum(cost, MOST_COST)), post(score, ROUTES, routes);
        post(score, VIOLATION, ((i64)(missing + duplicates + excess) << STRAIN_BITS) + strain);
        post(score, MISSING, missing), post(score, DUPLICATES, duplicates);
        post(extra, LEFT_OUT, warp_sum(left_out)), post(extra, EXCESS_ROUTES, excess);
    }
}
