// 2-opt within each trip, for an instance with a day table. Twin of kernels/day/day_two_opt.cu.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/day_two_opt.py, which explains it.
#pragma once
#include "day/rows.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

STEP i64 edge(const Day& day, i64 origin, i64 destination) {
    return destination >= 0 ? wide_distance(day.p, origin, destination) : 0;
}

STEP void reverse(i16* row, i64 low, i64 high) {
    i64 stop{};
    ROLLED for (i64 at = 0, at_end = (high - low + 1) / 2; at < at_end; ++at) {
        stop = i64(row[low + at]);
        row[low + at] = row[high - at];
        row[high - at] = stop;
    }
}

STEP i64 scored(const Day& day, i64* route, i16* row, i64 width, i64 start, i64* score, i64 columns) {
    fill_words(score, columns, 0);
    trace_row(day, route, row, width, start);
    return score_route(day, route, score, columns);
}

STEP bool improve(const Day& day, i64* route, i16* row, i64 width, i64 start) {
    i64 columns{}, end{}, price{}, best{}, low{}, high{}, before{}, head{}, turned{}, tail{}, previous{}, after{}, change{}, is_worse{};
    i64 *given{}, *vehicle{}, *found{};
    columns = OVERLOAD + day.p.dims + RICH_COLUMNS;
    end = start + size_at(row, width, start);
    given = offset(route, ROUTE_WORDS);
    vehicle = vehicle_of(day, kind_at(row, start));
    found = offset(given, columns);
    price = scored(day, route, row, width, start, given, columns);
    best = 0;
    low = 0;
    high = 0;
    ROLLED for (i64 first = start, first_end = end; first < first_end; ++first) {
        before = first > start ? node_at(row, first - 1) : vehicle[HOME];
        head = node_at(row, first);
        turned = -edge(day, before, head);
        ROLLED for (i64 last = first + 1, last_end = is_stop(day, head) ? end : 0; last < last_end; ++last) {
            tail = node_at(row, last);
            previous = node_at(row, last - 1);
            if (!is_stop(day, tail)) {
                break;
            }
            after = last + 1 < end ? node_at(row, last + 1) : vehicle[DESTINATION];
            turned += edge(day, tail, previous) - edge(day, previous, tail);
            change = turned + edge(day, before, tail) + edge(day, head, after) - edge(day, tail, after);
            if (change < best) {
                reverse(row, first, last);
                is_worse = scored(day, route, row, width, start, found, columns) > price;
                is_worse = is_worse && found[NO_ROADS] == given[NO_ROADS];
                reverse(row, first, last);
                ROLLED for (i64 column = NO_ROADS, column_end = columns; column < column_end; ++column) {
                    is_worse = is_worse || (found[column] > given[column] && column != columns + DISTANCE);
                }
                if (!is_worse) {
                    best = change;
                    low = first;
                    high = last;
                }
            }
        }
    }
    reverse(row, low, high);
    return best < 0;
}

STEP i64 two_opt_row(const Problem& p, i64* memory, i16* plan, i16* row, i64 width, i64 allowed) {
    Day day{};
    day = day_of(p, offset(memory, ROUTE_WORDS + 2 * (OVERLOAD + p.dims + RICH_COLUMNS)), 0);
    fill_words(day.marks, p.n + 1, 0);
    ROLLED for (i64 at = 0, at_end = width; at < at_end; ++at) {
        row[at] = plan[at];
    }
    ROLLED for (i64 at = 0, at_end = width; at < at_end; ++at) {
        while (allowed > 0 && opens_route(row, at) && improve(day, memory, row, width, at)) {
            allowed -= memory[SIZE] * memory[SIZE];
        }
    }
    return allowed;
}

}
