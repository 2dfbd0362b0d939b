// Each route's cost, stops, lateness and loads, for a rich instance.
#define RESIDENT_BLOCKS 4
#include "guided/route_scores.cuh"

KERNEL rich_route_scores(Problem problem, Launch launch, Rows<const i16> plans, i64 routes, Rows<i64> scores) {
    FOR_EACH_ROW(index, launch) {
        const Problem p = rich_problem(problem, launch, index);
        const Rules rules = rules_of(p);
        score_each_route(launch, plans, routes, scores, index, [&](const Trip& trip, i64* score) {
            const i64* vehicle = type_of(rules, trip.kind);
            const Drive driven = drive(p, rules, trip);
            score[ROUTE_COST] = driven.gaps ? -1 : route_cost(vehicle, lesser(driven.distance, MOST_COST / (vehicle[RATE] + 1)));
            each_rule(rules, [&](auto rule) {
                if (rule.CLASH_COLUMN == WindowsRule::CLASH_COLUMN) score[ROUTE_LATENESS] += breach_of(p, rules, rule, trip).clashes;
            });
#pragma unroll 1
            for (int dim = 0; dim < p.dims; ++dim) {
#pragma unroll 1
                for (int at = 0; at < trip.size; ++at) score[ROUTE_LOADS + dim] += node_of(rules, trip.stops[at])[AMOUNTS + dim];
            }
        });
    }
}
