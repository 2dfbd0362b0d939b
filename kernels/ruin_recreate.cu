// Ruin and recreate under annealing, on a whole plan or a part of one.
// In: rows (rows, width) that hold any customers once each, at most width / 2 of them, and no route past
// `longest`; allowances (rows): the most routes; thresholds: 1,024 exponential quantiles, times 256;
// heat: the temperature, in 65,536ths of the row's mean edge.
// Out: current, the last feasible state (or the last state); best, the best feasible one (or the first);
// costs (rows, 2) of both, or NO_CHOICE.
// In and out: weights (rows), the price of strain. At 0 no rule may be broken, unless the row is infeasible
// or its fleet is all in use; then, or below 0, the row sets its own price.
// With `mending`, all rows draw the same numbers and each stops once it is feasible.
// A warp per row. Ties go to the lowest route, then position.
#define RESIDENT_BLOCKS 4  // its state needs more than 64 registers
#include "ruin.cuh"

constexpr int TAILS_PERCENT = 50;  // of steps try a swap of tails
constexpr int BAN_PERCENT = 70;    // of steps keep their first customer off its old route

STEP void read_row(const Problem& p, Routes& plan, Ruin& work, const i16* row, int width, int allowance) {
    clear(plan);
    work.customers = 0;
    for (int at = next_where(row, 0, width, false); at < width;) {
        const int size = next_where(row, at, width, true) - at;
        copy(plan.stops + plan.start[plan.slots] + 1, row + at, size);
        copy(work.members + work.customers, row + at, size);
        open_slot(p, plan, size);
        measure(p, plan, plan.slots - 1);
        work.customers += size;
        at = next_where(row, at + size, width, false);
    }
    plan.max_slots = lesser(allowance, work.customers);
}

STEP void copy_plan(const Problem& p, Routes& target, const Routes& source) {
    __syncwarp();
    FOR_LANES(at, 0, source.start[source.slots] + 1) target.stops[at] = source.stops[at];
    FOR_LANES(route, 0, source.slots + 1) target.start[route] = source.start[route];
    copy(target.sums, source.sums, source.slots * sums_per_route(p));
    target.slots = source.slots, target.cost = source.cost, target.strain = source.strain;
}

// One step. Returns whether to accept it. A `weight` of 0 allows no strain.
STEP bool attempt(const Problem& p, Routes& plan, const Routes& kept, const Ruin& work, u64 key,
                  int longest_string, i64 threshold, i64 weight) {
    const Taken taken = ruin(p, plan, work, key, longest_string);
    if (taken.ruined > 1 && below(key, TAILS, 100) < TAILS_PERCENT) swap_tails(p, plan, work, taken, key);
    const int turn = line_up(p, taken, key);
    const bool bans = taken.ruined > 1 && below(key, BAN, 100) < BAN_PERCENT;
    const i64 toll = weight ? 0 : TOLL;
    for (int k = 0; k < taken.removed; ++k) {
        const int owner = lowest_bit(ballot(turn == k));
        const int customer = from_lane(taken.customer, owner), home = from_lane(taken.home, owner);
        i64 best = NO_CHOICE;
        for (int route = lane(); route - lane() < plan.slots; route += WARP) {
            const bool roomy = route < plan.slots && has_room(p, plan, customer, route);
            const bool wanted = roomy ? k || !bans || route != home : weight && route < plan.slots;
            best = lesser(best, best_offer(p, plan, customer, wanted ? route : -1, weight, toll));
        }
        if (best == NO_CHOICE || (!weight && best >> 15 >= TOLL)) return false;
        insert(p, plan, customer, best & 0x7fff);
        if (plan.cost - kept.cost + price(plan.strain - kept.strain, weight) > threshold) return false;
    }
    return weight || !plan.strain;
}

// Raises the price of strain while the plan is infeasible, and lowers it while it is not.
STEP i64 adapted(i64 weight, int count, bool feasible, bool was_ever_feasible) {
    if (weight == 0 || count & (was_ever_feasible ? 127 : 7)) return weight;
    return feasible ? greater(1ll, weight - (weight >> 6) - 1) : lesser(MAX_WEIGHT, weight + (weight >> 5) + 1);
}

KERNEL ruin_recreate(Problem p, Launch launch, Rows<const i16> rows, const i64* allowances, const i64* thresholds,
                     i64 key, i64 steps, i64 heat, i64 mending, Rows<i16> current, Rows<i16> best,
                     Rows<i64> costs, i64* weights) {
    const int width = rows.width, most = greater(1, lesser(p.n, width / 2));
    Arena arena(launch);
    Ruin work = {arena.take<u32>(bitset_words(most))};
    Routes plan = take_routes(p, arena, most), kept = take_routes(p, arena, most);
    work.members = arena.take<u16>(most);
    work.spare = arena.take<u16>(2 * p.longest);
    FOR_EACH_ROW(index, launch) {
        read_row(p, plan, work, rows[index], width, allowances[index]);
        const int routes = greater(1, plan.slots), longest_string = longest_string_for(greater(1, work.customers / routes));
        const i64 temperature = heat * plan.cost / (work.customers + routes) >> 8;
        bool feasible = is_feasible(p, plan);
        i64 weight = weights[index];
        if (weight <= 0 && (weight < 0 || !feasible || (allowances[index] <= routes && routes < work.customers))) {
            weight = lesser(MAX_WEIGHT, 4 * plan.cost / routes + 1);
        }
        offer_empty_slot(p, plan);
        copy_plan(p, kept, plan);
        i64 current_cost = NO_CHOICE, best_cost = feasible ? plan.cost : NO_CHOICE;
        write_row(kept, best[index], width);
        const u64 row_key = draw(key, mending ? 0 : index);
        for (int count = 0; count < steps && work.customers && !(mending && feasible); ++count) {
            const u64 dice = draw(row_key, count);
            const i64 threshold = temperature * thresholds[below(dice, THRESHOLD, 1024)] >> 16;
            if (attempt(p, plan, kept, work, dice, longest_string, threshold, weight)) {
                const bool was_feasible = feasible;
                feasible = is_feasible(p, plan);
                if (was_feasible && !feasible) current_cost = kept.cost, write_row(kept, current[index], width);
                copy_plan(p, kept, plan);
                if (feasible && plan.cost < best_cost) best_cost = plan.cost, write_row(kept, best[index], width);
            } else {
                copy_plan(p, plan, kept);
            }
            weight = adapted(weight, count + 1, feasible, best_cost != NO_CHOICE);
        }
        if (feasible || current_cost == NO_CHOICE) {
            current_cost = feasible ? kept.cost : NO_CHOICE;
            write_row(kept, current[index], width);
        }
        if (lane() == 0) costs[index][0] = current_cost, costs[index][1] = best_cost, weights[index] = weight;
    }
}
