// Ruin and recreate under annealing, on a rich plan or a part of one. Every route stays sound.
// In: rows (rows, width) as repair or cut_rich leaves them; allowances (rows, types): the most routes of each type, or
// no column for whole plans; thresholds and heat as for ruin_recreate.cu.
// Out: current, the last state that serves every required customer (or the last state); best, the best such one
// (or the first); costs (rows, 2) of both, or NO_CHOICE.
// In and out: weights (rows), the price of leaving a required customer out. At 0 none may be, unless the row lacks
// one; then, or below 0, the row sets its own price.
// With `mending`, all rows draw the same numbers and each stops once it is feasible.
// A block of `workers` warps per row. Each has rings of its own, and makes one step a round. An accepted step
// commits unless that of an earlier warp has touched the same route or customer, or both take a vehicle.
#include "rich/rich_step.cuh"

constexpr int SPARE_SLOTS = 8;  // a call adds at most this many routes to a row
constexpr int BONUS = 96;       // in 256ths of the temperature
constexpr i64 MOST_WEIGHT = 1ll << 49;
constexpr int MOST_HARDNESS = 1023;
constexpr int PERIOD = 64, MENDING_PERIOD = 8;  // rounds between changes of those two

// A warp writes only its own entries.
struct Board {
    i64 cost[LARGEST_TEAM];
    int missing[LARGEST_TEAM], wins[LARGEST_TEAM];
    int accepted[2][LARGEST_TEAM];  // by the round's parity, since a warp may be a round ahead
};

// What a team shares. The last three are links.
struct Work {
    Board* board;
    u16 *local, *hardness;
    int* claims;
    u16 *kept, *current, *best;
};

struct Start {
    i64 cost, driving;  // the second is the cost of the distance
    int missing, routes, served;
    bool has_prizes;
};

STEP bool opens_own_route(const i16* row, int at) { return opens_route(row, at) && route_kind(row, at) != -POOL; }

// To a whole plan belong the customers that it leaves out as well.
STEP Roll count_roll(const Problem& p, const i16* row, int width, bool is_whole) {
    int members = 0, routes = 0;
    FOR_LANES(at, 0, width) members += row[at] > 0, routes += opens_own_route(row, at);
    // Under a condition, NVRTC 12.9 guards this sum by the wrong predicate on sm_80, as nvdisasm reads it.
    members = warp_sum(members);
    if (is_whole) members = p.n + 1 - p.depots;
    const int slots = lesser(members, warp_sum(routes) + SPARE_SLOTS);
    return {nullptr, slots, 1 + slots + members};
}

// Numbers a row's customers, and links its routes. For one warp.
STEP void call_roll(const Problem& p, const i16* row, int width, bool is_whole, const Roll& roll, u16* links) {
    FOR_LANES(at, 0, roll.ids + roll.slots + 1) links[at] = at <= roll.slots ? at : 0;
    fill<u16>(roll.local, 0, p.n + 1, 0);
    if (lane()) return;
    int head = 0, last = 0, count = roll.slots;
    for (int at = 0; at < width; ++at) {
        if (opens_own_route(row, at)) last = ++head, links[roll.ids + head] = route_kind(row, at);
        if (row[at] > 0) roll.local[row[at]] = ++count;
        if (row[at] > 0 && last) links[last] = count, links[count] = head;
        last = row[at] > 0 && last ? count : 0;
    }
    for (int node = p.depots; node <= p.n && is_whole; ++node) {
        if (!roll.local[node]) roll.local[node] = ++count;
    }
}

// Of a plan that has just been restored. A heavier customer starts out harder.
STEP Start survey(const Problem& p, const Terms& terms, const Rings& rings, const Roll& roll, u16* hardness) {
    Start own = {};
    i64 load = 0;
    FOR_LANES(head, 1, roll.slots + 1) {
        const Route& route = route_at(p, rings, head);
        own.routes += route.size > 0, own.driving += type_of(p, terms, route.kind).rate * route.length;
    }
    FOR_LANES(at, roll.slots + 1, roll.ids) {
        const i64 prize = terms.nodes[rings.nodes[at].place].prize;
        const bool is_served = rings.nodes[at].route;
        own.served += is_served, load += p.demand[rings.nodes[at].place], own.has_prizes |= prize != REQUIRED;
        own.missing += !is_served && prize == REQUIRED, own.cost += is_served || prize == REQUIRED ? 0 : prize;
    }
    const i64 mean_load = warp_sum(load) / greater(1, roll.ids - roll.slots - 1) + 1;
    FOR_THREADS(at, roll.slots + 1, roll.ids) hardness[at] = 8 + lesser(56ll, 8 * p.demand[rings.nodes[at].place] / mean_load);
    return {rings.step->cost + warp_sum(own.cost), warp_sum(own.driving), warp_sum(own.missing),
            warp_sum(own.routes),                  warp_sum(own.served),  ballot(own.has_prizes) != 0};
}

// Ends a round, for the whole block: the winners write the kept links, and every warp's rings follow those.
// Returns whether any step has won, and then the block must meet again before the next round.
STEP bool settle(const Problem& p, const Terms& terms, const Rings& rings, const Roll& roll, const Work& work, int round, bool accepted,
                 i64& cost, int& missing) {
    const Lists& step = *rings.step;
    Board& board = *work.board;
    const int claim = worker() - LARGEST_TEAM * round;
    FOR_LANES(k, 0, accepted ? step.touches : 0) atomicMin(&work.claims[step.touched[k]], claim);
    if (lane() == 0) board.accepted[round & 1][worker()] = accepted;
    __syncthreads();
    u32 winners = ballot(lane() < team_size() && board.accepted[round & 1][lane()]);
    if (winners) {
        FOR_LANES(k, 0, accepted ? step.touches : 0) accepted &= work.claims[step.touched[k]] == claim;
        accepted = !ballot(!accepted);
        FOR_LANES(k, 0, accepted ? step.touches : 0) {
            if (step.touched[k] && step.touched[k] <= roll.slots) store(p, rings, roll, step.touched[k], work.kept);
        }
        if (lane() == 0) board.cost[worker()] = step.cost, board.missing[worker()] = step.missing, board.wins[worker()] = accepted && step.touches;
        __syncthreads();
        winners = ballot(lane() < team_size() && board.wins[lane()]);
        const bool counts = winners >> lane() & 1;
        cost += warp_sum(counts ? board.cost[lane()] : 0), missing += warp_sum(counts ? board.missing[lane()] : 0);
    }
#pragma unroll 1
    for (u32 stale = winners ^ 1u << worker(); stale;) {
        // Its own step is undone first, since a winner may have placed a customer that this returns to the pool.
        const int whose = stale >> worker() & 1 ? worker() : lowest_bit(stale);
        const Lists& other = rings.step[whose - worker()];
        stale ^= 1u << whose;
        restore(p, terms, rings, roll, [&](int k) { return (int)other.touched[k]; }, other.touches, work.kept);
    }
    return winners;
}

STEP void record(const Roll& roll, const u16* links, u16* copy) { FOR_THREADS(at, 0, roll.ids + roll.slots + 1) copy[at] = links[at]; }

// Raises the price of leaving required customers out while some are, and lowers it while none is.
STEP i64 adapted(i64 weight, bool feasible) {
    return feasible ? greater(1ll, weight - (weight >> 7) - 1) : lesser(MOST_WEIGHT, weight + (weight >> 5) + 1);
}

TEAM_KERNEL rich_recreate(Problem problem, Launch launch, Rows<const i16> rows, Rows<const i64> allowances, Rows<const i16> near,
                          const i64* thresholds, i64 key, i64 rounds, i64 workers, i64 heat, i64 mending,
                          Rows<i16> current, Rows<i16> best, Rows<i64> costs, i64* weights) {
    const bool is_whole = !allowances.width;
    for (i64 index = launch.first + blockIdx.x; index < launch.last; index += gridDim.x) {
        const Problem p = problem_of(problem, launch, index);
        const Terms terms = terms_of(p);
        Roll roll = count_roll(p, rows[index], rows.width, is_whole);
        const int members = roll.ids - roll.slots - 1, links = roll.ids + roll.slots + 1;
        Arena arena(launch, team_size());
        const Work work = {arena.take<Board>(1),   arena.take<u16>(p.n + 1), arena.take<u16>(roll.ids), arena.take<int>(roll.ids),
                           arena.take<u16>(links), arena.take_global<u16>(links), arena.take_global<u16>(links)};
        const Rings rings = take_rings(arena, p, roll.slots, roll.ids, worker(), team_size());
        roll.local = work.local;
        if (worker() == 0) call_roll(p, rows[index], rows.width, is_whole, roll, work.kept);
        FOR_THREADS(at, 0, roll.ids) work.claims[at] = MOST;
        __syncthreads();
        clear(p, rings, roll, [&](int kind) { return is_whole ? type_of(p, terms, kind).count : allowances[index][kind]; });
        restore(p, terms, rings, roll, [](int k) { return k + 1; }, roll.slots, work.kept);
        const Start start = survey(p, terms, rings, roll, work.hardness);
        Setting setting = {near_of(near, launch, index).data, (int)near.width, work.kept, work.hardness, weights[index], start.missing, first_empty(p, rings, roll.slots)};
        setting.longest = greater(1, lesser(LONGEST_STRING, start.served / greater(1, start.routes)));
        setting.mean_edge = start.driving ? start.driving / (start.served + start.routes) : start.cost / (members + 1);
        setting.has_prizes = start.has_prizes;
        if (setting.weight < 0 || (!setting.weight && start.missing)) {
            setting.weight = start.routes ? lesser(MOST_WEIGHT, start.cost / start.routes + 1) : MOST_WEIGHT;
        }
        const double temperature = (double)setting.mean_edge * heat / (1 << 24);
        setting.bonus = temperature * BONUS;
        const u64 row_key = draw(key, mending ? 0 : index);
        i64 cost = start.cost, current_cost = start.missing ? NO_CHOICE : cost, best_cost = current_cost;
        record(roll, work.kept, work.current), record(roll, work.kept, work.best);
        __syncthreads();
        for (int round = 0; round < rounds && members && !(mending && !setting.missing); ++round) {
            const u64 dice = draw(row_key, round * workers + worker());
            const i64 threshold = temperature * thresholds[quarter(draw(dice, LOTS), 0, 1024)];
            const bool accepted = attempt(p, terms, rings, roll, setting, dice, threshold);
            const bool has_changed = settle(p, terms, rings, roll, work, round, accepted, cost, setting.missing);
            if (has_changed) setting.empty = first_empty(p, rings, roll.slots);
            if (has_changed && !setting.missing) {
                current_cost = cost;
                if (setting.weight) record(roll, work.kept, work.current);
                if (cost < best_cost) best_cost = cost, record(roll, work.kept, work.best);
            }
            const bool adapts = setting.weight && !((round + 1) & ((mending ? MENDING_PERIOD : PERIOD) - 1));
            if (adapts) {
                setting.weight = adapted(setting.weight, !setting.missing);
                FOR_THREADS(at, roll.slots + 1, setting.missing ? roll.ids : 0) {
                    work.hardness[at] = lesser(MOST_HARDNESS, work.hardness[at] + is_wanting(terms, rings, at));
                }
            }
            if (has_changed || adapts) __syncthreads();
        }
        __syncthreads();
        if (worker() == 0) {
            write_row(rings, roll, setting.missing && current_cost != NO_CHOICE ? work.current : work.kept, current[index], rows.width);
            write_row(rings, roll, work.best, best[index], rows.width);
            if (lane() == 0) costs[index][0] = current_cost, costs[index][1] = best_cost, weights[index] = setting.weight;
        }
        __syncthreads();
    }
}
