// Ruin and recreate under annealing, for an instance with a day table. Twin of kernels/day/day_recreate.cu.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/day_recreate.py, which explains it.
#pragma once
#include "day/attempt.cuh"
#include "day/plan.cuh"
#include "day/rows.cuh"
#include "day/ruin.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

struct Call {
    i16* row;
    i64 width;
    i64* allowances;
    bool is_whole;
    i16* near;
    i64 near_width;
    i64* thresholds;
    u64 key;
    i64 steps;
    i64 heat;
    i64 mending;
    i16* current;
    i16* best;
    i64* costs;
    i64* weight;
    i64* absences;
};

STEP void read_plan(const Day& day, const Plan& plan, const Call& call) {
    i64 slot{}, size{};
    i64 *route{};
    clear(day, plan, call.is_whole ? LEFT : ELSEWHERE);
    if (!call.is_whole) {
        copy_words(plan.spare, call.allowances, day.p.types);
    }
    ROLLED for (i64 start = 0, start_end = call.width; start < start_end; ++start) {
        if (opens_route(call.row, start)) {
            slot = free_slot(day, plan);
            size = size_at(call.row, call.width, start);
            route = route_in(plan, slot);
            begin(plan);
            open_route(day, plan, slot, size);
            route[KIND] = kind_at(call.row, start);
            route[SIZE] = size;
            ROLLED for (i64 at = 0, at_end = size; at < at_end; ++at) {
                cell_of(day, route, at + 1)[NODE] = node_at(call.row, start + at);
            }
            close_route(day, plan, slot);
            claim_stops(day, plan, slot);
            commit(day, plan);
        } else if (is_stop(day, node_at(call.row, start)) && plan.slot_of[call.row[start]] == ELSEWHERE) {
            plan.slot_of[call.row[start]] = LEFT;
        }
    }
}

STEP void count_left_out(const Day& day, const Plan& plan) {
    i64 *tally{};
    i64 lead{};
    tally = plan.tally;
    tally[ABSENT] = 0;
    tally[LOST] = 0;
    ROLLED for (i64 k = 0, k_end = tally[MEMBERS]; k < k_end; ++k) {
        lead = plan.members[k];
        if (plan.slot_of[lead] == LEFT && reward_of(day, lead) == REQUIRED) {
            plan.absent[tally[ABSENT]] = lead;
            tally[ABSENT] += 1;
        } else if (plan.slot_of[lead] == LEFT) {
            tally[LOST] += reward_of(day, lead);
        }
    }
}

STEP bool is_feasible(const Plan& plan) {
    return plan.tally[ABSENT] + plan.tally[ALL_GAPS] == 0;
}

ROUTINE void record(const Day& day, const Plan& plan, const Call& call) {
    i64 *tally{};
    tally = plan.tally;
    if (is_feasible(plan)) {
        tally[CURRENT] = tally[TOTAL] + tally[LOST];
        if (tally[WEIGHT]) {
            write_row(day, plan, call.current, call.width);
        }
        if (tally[CURRENT] < tally[BEST]) {
            tally[BEST] = tally[CURRENT];
            write_row(day, plan, call.best, call.width);
        }
    }
}

ROUTINE i64 start_row(const Day& day, const Plan& plan, const Call& call) {
    i64 *tally{}, *route{};
    i64 served{}, trips{}, driving{}, is_dear{};
    tally = plan.tally;
    served = 0;
    trips = 0;
    driving = 0;
    read_plan(day, plan, call);
    ROLLED for (i64 node = day.p.depots, node_end = day.p.n + 1; node < node_end; ++node) {
        if (plan.slot_of[node] != ELSEWHERE && lead_of(day, node) == node) {
            plan.members[tally[MEMBERS]] = node;
            plan.hardness[node] = call.mending == SQUEEZING ? (1 + call.absences[node]) : 16;
            tally[HAS_PRIZES] |= reward_of(day, node) != REQUIRED;
            tally[MEMBERS] += 1;
        }
    }
    ROLLED for (i64 slot = day.p.types, slot_end = tally[SLOTS]; slot < slot_end; ++slot) {
        route = route_in(plan, slot);
        served = served + route[STOPS];
        trips = trips + 1 + route[SIZE] - route[STOPS];
        driving += route[PRICE] - vehicle_of(day, route[KIND])[FIXED_COST] - day.header[TOLL];
    }
    count_left_out(day, plan);
    tally[MEAN_EDGE] = driving / greater<i64>(1, served + trips);
    tally[LONGEST] = greater<i64>(1, lesser<i64>(LONGEST_STRING, served / greater<i64>(1, trips)));
    {
        auto value0 = call.mending;
        auto value1 = call.weight[0];
        auto value2 = NO_CHOICE;
        auto value3 = NO_CHOICE;
        tally[MODE] = value0;
        tally[WEIGHT] = value1;
        tally[CURRENT] = value2;
        tally[BEST] = value3;
    }
    if (tally[WEIGHT] < 0 || (tally[WEIGHT] == 0 && !is_feasible(plan))) {
        is_dear = !trips || (!is_feasible(plan) && day.header[TOLL] > 1);
        tally[WEIGHT] = is_dear ? MOST_WEIGHT : lesser<i64>(MOST_WEIGHT, ((tally[TOTAL] - day.header[TOLL] * tally[USED]) / trips) + 1);
    }
    if (call.mending == SQUEEZING && call.absences[0]) {
        tally[MOST_USED] = call.absences[0];
    }
    write_row(day, plan, call.best, call.width);
    record(day, plan, call);
    return tally[MEMBERS];
}

STEP void dissolve(const Day& day, const Plan& plan, u64 dice) {
    i64 chosen{}, lowest{}, total{}, node{};
    i64 *route{};
    chosen = 0;
    lowest = NO_CHOICE;
    ROLLED for (i64 slot = day.p.types, slot_end = plan.tally[SLOTS]; slot < slot_end; ++slot) {
        route = route_in(plan, slot);
        total = 0;
        ROLLED for (i64 at = 1, at_end = route[SIZE] + 1; at < at_end; ++at) {
            node = cell_of(day, route, at)[NODE];
            total += is_stop(day, node) ? plan.hardness[lead_of(day, node)] : 0;
        }
        total = total * (256 + below(dice, slot, 128));
        if (route[SIZE] && total < lowest) {
            chosen = slot;
            lowest = total;
        }
    }
    route = route_in(plan, chosen);
    begin(plan);
    open_route(day, plan, chosen, 0);
    ROLLED for (i64 at = 1, at_end = route[SIZE] + 1; at < at_end; ++at) {
        node = cell_of(day, route, at)[NODE];
        plan.slot_of[node] = is_stop(day, node) ? LEFT : ELSEWHERE;
    }
    route[SIZE] = 0;
    close_route(day, plan, chosen);
    commit(day, plan);
    plan.tally[MOST_USED] = plan.tally[USED];
    count_left_out(day, plan);
}

ROUTINE bool end_step(const Day& day, const Plan& plan, const Call& call, bool is_accepted, i64 turn) {
    i64 *tally{};
    i64 has_changed{};
    tally = plan.tally;
    has_changed = false;
    if (is_accepted) {
        ROLLED for (i64 k = 0, k_end = tally[QUEUED]; k < k_end; ++k) {
            has_changed = has_changed || ((plan.queue[k] >> 16) == LEFT) != (plan.slot_of[plan.queue[k] & 65535] == LEFT);
        }
        commit(day, plan);
        if (has_changed) {
            count_left_out(day, plan);
        }
        record(day, plan, call);
    } else {
        undo(day, plan);
    }
    if (call.mending == SQUEEZING) {
        if (is_feasible(plan) && tally[USED] > 1) {
            dissolve(day, plan, draw(call.key, turn));
        }
        ROLLED for (i64 k = 0, k_end = tally[ABSENT]; k < k_end; ++k) {
            plan.hardness[plan.absent[k]] += 1;
        }
    } else if (tally[WEIGHT] && ((turn + 1) & ((call.mending ? MENDING_PERIOD : PERIOD) - 1)) == 0) {
        tally[WEIGHT] = adapted(tally[WEIGHT], is_feasible(plan), MOST_WEIGHT);
        ROLLED for (i64 k = 0, k_end = tally[ABSENT]; k < k_end; ++k) {
            plan.hardness[plan.absent[k]] = lesser<i64>(MOST_HARDNESS, plan.hardness[plan.absent[k]] + 1);
        }
    }
    return !(call.mending && is_feasible(plan));
}

ROUTINE i64 end_row(const Day& day, const Plan& plan, const Call& call) {
    i64 *tally{};
    tally = plan.tally;
    if (is_feasible(plan) || tally[CURRENT] == NO_CHOICE || call.mending == SQUEEZING) {
        write_row(day, plan, call.current, call.width);
    }
    {
        auto value0 = tally[CURRENT];
        auto value1 = tally[BEST];
        auto value2 = tally[WEIGHT];
        call.costs[0] = value0;
        call.costs[1] = value1;
        call.weight[0] = value2;
    }
    if (call.mending == SQUEEZING) {
        call.absences[0] = tally[MOST_USED];
        ROLLED for (i64 k = 0, k_end = tally[MEMBERS]; k < k_end; ++k) {
            call.absences[plan.members[k]] = plan.hardness[plan.members[k]] - 1;
        }
    }
    return 0;
}

STEP void recreate_row(const Problem& p, i64* memory, i64 lane, const Call& call) {
    Plan plan{};
    Day day{};
    i64 members{}, is_done{}, threshold{}, is_accepted{};
    double temperature{};
    u64 dice{};
    plan = plan_in(p, memory);
    day = day_after(p, plan, lane);
    members = alone([&] { return start_row(day, plan, call); });
    is_done = members == 0 || (call.mending > 0 && call.mending != SQUEEZING && is_feasible(plan));
    temperature = ((1.0 * plan.tally[MEAN_EDGE]) * call.heat) / (1ll << 24);
    ROLLED for (i64 turn = 0, turn_end = is_done ? 0 : call.steps; turn < turn_end; ++turn) {
        dice = draw(call.key, turn);
        threshold = i64(temperature * call.thresholds[quarter(draw(dice, LOTS), 3, 1024)]);
        is_accepted = attempt(day, plan, call.near, call.near_width, dice, threshold);
        if (!alone([&] { return end_step(day, plan, call, is_accepted, turn); })) {
            break;
        }
    }
    alone([&] { return end_row(day, plan, call); });
}

}
