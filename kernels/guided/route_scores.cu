// Each route's cost, stops and loads.
#include "guided/route_scores.cuh"

KERNEL route_scores(Problem problem, Launch launch, Rows<const i16> plans, i64 routes, Rows<i64> scores) {
    FOR_EACH_ROW(index, launch) {
        const Problem p = problem_of(problem, launch, index);
        score_each_route(launch, plans, routes, scores, index, [&](const Trip& trip, i64* score) {
            i64 length = 0;
            bool has_gap = false;
#pragma unroll 1
            for (int at = 0, here = 0; at <= trip.size; ++at) {
                const int there = at < trip.size ? trip.stops[at] : 0, edge = distance(p, here, there);
                length += edge, has_gap |= p.missing_roads && edge == NO_ROAD, here = there;
#pragma unroll 1
                for (int dim = 0; dim < p.dims; ++dim) score[ROUTE_LOADS + dim] += demand(p, dim, there);
            }
            score[ROUTE_COST] = has_gap ? -1 : length;
        });
    }
}
