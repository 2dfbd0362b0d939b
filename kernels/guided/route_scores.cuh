// What the two kernels that score routes share. A warp per plan and a lane per route.
// In: plans (rows, width). Out: scores (rows, routes * columns), for the first so many routes of each, and 0 past those.
#pragma once
#include "rules/trips.cuh"

enum { ROUTE_COST, ROUTE_STOPS, ROUTE_LATENESS, ROUTE_LOADS };  // as in gpu_cvrp/model/records/problem.py

// Calls work(trip, its columns) on one lane for each route.
template <class Work>
STEP void score_each_route(const Launch& launch, Rows<const i16> plans, i64 routes, Rows<i64> scores, i64 index, Work work) {
    int* start = Arena(launch).take<int>(plans.width / 2 + 1);
    const int count = lesser<i64>(routes, list_routes(plans[index], plans.width, start));
    fill(scores[index], 0, scores.width, 0ll);
    FOR_LANES(route, 0, count) {
        const Trip trip = trip_at(plans[index], plans.width, start[route]);
        i64* score = scores[index] + route * ((int)scores.width / (int)routes);
        score[ROUTE_STOPS] = trip.size, work(trip, score);
    }
}
