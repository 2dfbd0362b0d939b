// Partition crossover for an instance with a day table. Twin of kernels/day/day_merge.cu.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/day_merge.py, which explains it.
#pragma once
#include "day/rows.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

struct Groups {
    i64* start;
    i64* group;
    i64* onward;
    i64* gain;
    i64* more;
    i64* route_of;
    i64* spare;
};

STEP i64 group_of(const Groups& groups, i64 route) {
    while (groups.group[route] != route) {
        groups.group[route] = groups.group[groups.group[route]];
        route = groups.group[route];
    }
    return route;
}

STEP i64 list_parent(const Day& day, i64* route, const Groups& groups, i16* row, i64 width, i64 count, i64 sign) {
    i64 node{}, reward{}, own{}, hers{};
    ROLLED for (i64 start = 0, start_end = width; start < start_end; ++start) {
        if (opens_route(row, start)) {
            trace_row(day, route, row, width, start);
            groups.start[count] = start;
            groups.group[count] = count;
            groups.onward[count] = 0;
            groups.gain[count] = sign * route[PRICE];
            groups.more[count] = 0;
            groups.spare[route[KIND]] -= greater<i64>(0, sign);
            ROLLED for (i64 at = 1, at_end = route[SIZE] + 1; at < at_end; ++at) {
                node = cell_of(day, route, at)[NODE];
                reward = stop_of(day, node)[REWARD];
                groups.gain[count] -= reward == REQUIRED ? 0 : (sign * reward);
                groups.more[count] -= reward == REQUIRED ? sign : 0;
                if (sign > 0 && is_stop(day, node)) {
                    groups.route_of[node] = count + 1;
                } else if (groups.route_of[node]) {
                    own = group_of(groups, count);
                    hers = group_of(groups, groups.route_of[node] - 1);
                    groups.group[greater<i64>(own, hers)] = lesser<i64>(own, hers);
                }
            }
            count += 1;
        }
    }
    return count;
}

STEP bool trade_vehicles(const Groups& groups, i16* mother, i16* father, i64 hers, i64 group, i64 sign) {
    i64 route{}, suffices{}, kind{};
    route = group;
    suffices = true;
    ROLLED for (i64 turn = 0, turn_end = 2; turn < turn_end; ++turn) {
        while (route >= 0) {
            kind = kind_at(route < hers ? mother : father, groups.start[route]);
            groups.spare[kind] += turn ? 0 : (route < hers ? sign : -sign);
            suffices = suffices && (turn == 0 || groups.spare[kind] >= 0);
            route = groups.onward[route] ? groups.onward[route] : -1;
        }
        route = group;
    }
    return suffices;
}

STEP void merge_rows(const Problem& p, i64* memory, i16* mother, i64 her_width, i16* father, i64 his_width, i16* child) {
    i64 most{}, hers{}, both{}, filled{}, group{}, is_wanted{};
    i64 *lists{}, *route_of{};
    Groups groups{};
    Day day{};
    most = 2 * (p.n + 1);
    lists = offset(memory, ROUTE_WORDS);
    route_of = offset(lists, 5 * most);
    groups = Groups{lists, offset(lists, most), offset(lists, 2 * most), offset(lists, 3 * most), offset(lists, 4 * most), route_of, offset(route_of, p.n + 1)};
    day = day_of(p, offset(groups.spare, p.types), 0);
    fill_words(day.marks, p.n + 1, 0);
    fill_words(route_of, p.n + 1, 0);
    ROLLED for (i64 kind = 0, kind_end = p.types; kind < kind_end; ++kind) {
        groups.spare[kind] = vehicle_of(day, kind)[VEHICLES];
    }
    hers = list_parent(day, memory, groups, mother, her_width, 0, 1);
    both = list_parent(day, memory, groups, father, his_width, hers, -1);
    filled = 0;
    ROLLED for (i64 route = both - 1, route_end = -1; route > route_end; --route) {
        group = group_of(groups, route);
        if (group != route) {
            groups.onward[route] = groups.onward[group];
            groups.onward[group] = route;
            groups.gain[group] += groups.gain[route];
            groups.more[group] += groups.more[route];
        }
    }
    ROLLED for (i64 route = 0, route_end = both; route < route_end; ++route) {
        group = group_of(groups, route);
        if (group == route) {
            is_wanted = groups.more[group] > 0 || (groups.more[group] == 0 && groups.gain[group] > 0);
            groups.more[group] = is_wanted && trade_vehicles(groups, mother, father, hers, group, 1);
            if (is_wanted && !groups.more[group]) {
                trade_vehicles(groups, mother, father, hers, group, -1);
            }
        }
        if (route < hers && !groups.more[group]) {
            filled = copy_route(child, filled, mother, her_width, groups.start[route]);
        } else if (route >= hers && groups.more[group]) {
            filled = copy_route(child, filled, father, his_width, groups.start[route]);
        }
    }
    pad_row(child, filled, 2 * p.n);
}

}
