// Each plan's cost and what it violates, for an instance with a day table. Twin of kernels/day/day_evaluate.cu.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/day_evaluate.py, which explains it.
#pragma once
#include "day/rows.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

STEP void evaluate_row(const Problem& p, i64* memory, i16* row, i64 width, i64 with_tolls, i64* score, i64 columns) {
    i64 *route{}, *seen{}, *used{}, *extra{}, *stop{};
    Day day{};
    i64 cost{}, price{};
    route = memory;
    seen = offset(memory, ROUTE_WORDS);
    used = offset(seen, p.n + 1);
    extra = offset(score, columns);
    day = day_of(p, offset(used, p.types), 0);
    cost = 0;
    fill_words(seen, p.n + 1 + p.types, 0);
    fill_words(day.marks, p.n + 1, 0);
    fill_words(score, columns, 0);
    ROLLED for (i64 at = 0, at_end = width; at < at_end; ++at) {
        if (opens_route(row, at)) {
            trace_row(day, route, row, width, at);
            price = score_route(day, route, score, columns);
            cost = lesser<i64>(cost + price - (with_tolls ? 0 : day.header[TOLL]), MOST_COST);
            used[route[KIND]] += 1;
            score[ROUTES] += 1;
        }
        if (is_stop(day, node_at(row, at))) {
            score[DUPLICATES] += seen[row[at]];
            seen[row[at]] = 1;
        }
    }
    ROLLED for (i64 node = p.depots, node_end = p.n + 1; node < node_end; ++node) {
        stop = stop_of(day, node);
        if (!seen[node] && stop[REWARD] == REQUIRED) {
            score[MISSING] += 1;
        } else if (!seen[node]) {
            cost = lesser<i64>(cost + stop[REWARD] - (with_tolls ? 0 : stop[STOP_TOLL]), MOST_COST);
            extra[LEFT_OUT] += 1;
        }
    }
    ROLLED for (i64 kind = 0, kind_end = p.types; kind < kind_end; ++kind) {
        extra[EXCESS_ROUTES] += greater<i64>(0, used[kind] - vehicle_of(day, kind)[VEHICLES]);
    }
    score[COST] = cost;
    score[VIOLATION] += (score[MISSING] + score[DUPLICATES] + extra[EXCESS_ROUTES]) << STRAIN_BITS;
}

}
