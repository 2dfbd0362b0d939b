// Ruin and recreate under annealing, on a whole plan or a part of one.
// In: rows (rows, width) that hold any customers once each, at most width / 2 of them, and no route past
// `longest`; allowances (rows): the most routes; thresholds: 1,024 exponential quantiles, times 256;
// heat: the temperature, in 65,536ths of the row's mean edge.
// Out: current, the last feasible state (or the last state); best, the best feasible one (or the first);
// costs (rows, 2) of both, or NO_CHOICE.
// In and out: weights (rows), the price of strain. At 0 no rule may be broken, unless the row is infeasible
// or its fleet is all in use; then, or below 0, the row sets its own price.
// With `mending`, all rows draw the same numbers and each stops once it is feasible.
// A block of `workers` warps per row, each of which makes one step a round. The steps of a round remove equally
// many strings of equal lengths, so that they end at about the same time. Ties go to the lowest route, then position.
#include "insertion.cuh"
#include "ruin.cuh"
#include "team.cuh"

constexpr int TAILS_PERCENT = 50;  // of steps try a swap of tails
constexpr int BAN_PERCENT = 70;    // of steps keep their first customer off its old route
constexpr int SPARE_SLOTS = 8;     // a call adds at most this many routes to a row

struct Census {
    int customers, routes;
};

// Where a row's results go.
struct Outputs {
    i16 *current, *best;
    int width;
};

STEP Census count_row(const i16* row, int width) {
    Census own = {};
    FOR_LANES(at, 0, width) own.customers += row[at] != 0, own.routes += row[at] && (at == 0 || !row[at - 1]);
    return {warp_sum(own.customers), warp_sum(own.routes)};
}

// Takes the memory of a team, its kept plan and this warp's proposals, for nodes 0..last_node.
STEP Team take_team(const Problem& p, Arena& arena, Routes& plan, Routes& kept, const Census& census, int last_node) {
    const int customers = census.customers, slots = greater(census.routes, plan.max_slots);
    const int laid_out = customers + customers / 4 + 6 * slots;
    Team team = {arena.take<Board>(1)};
    take_tables(p, arena, plan, slots, team_size(), worker());
    kept.slot = team.slot = arena.take<Slot>(slots), kept.sums = team.sums = arena.take<i64>(slots * sums_per_route(p));
    int* claimed = arena.take<int>(slots);
    // A step takes new cells for each string, tail and customer at most, and for each slot that it opens.
    const int usual = 4 * room_for(customers / greater(1, census.routes)) + 16;
    const int most = (MOST_STRINGS + 2 + MAX_REMOVED) * room_for(lesser(p.longest, customers)) + 6 * SPARE_SLOTS;
    plan.heap = take_heap(arena, usual, most, team_size(), worker());
    team.nodes = arena.take<Node>(last_node + 1);
    kept.heap = take_heap(arena, most_top_after(laid_out), most_top_after(laid_out) + laid_out);
    kept.max_slots = plan.max_slots;
    Cell* spare = arena.take_global<Cell>(customers + 2 * slots);
    if (threadIdx.x == 0) team.board->claimed = claimed, team.board->spare = spare;
    return team;
}

// Fills the kept plan with the row's stops, under local numbers if `tiled`. For one warp.
STEP void read_row(const Problem& p, const Team& team, Routes& kept, u16* members, const i16* row, int width, bool tiled) {
    FOR_LANES(node, 0, tiled ? 1 : p.n + 1) team.nodes[node] = {u16(node), NOWHERE};
    __syncwarp();
    for (int at = next_where(row, 0, width, false), read = 0; at < width;) {
        const Slot slot = new_slot(kept.heap, next_where(row, at, width, true) - at);
        FOR_LANES(k, 0, slot.size) {
            const int node = members[read + k] = slot.cells[k + 1].stop = tiled ? read + k + 1 : row[at + k];
            team.nodes[node] = {u16(row[at + k]), u16(kept.slots)};
        }
        open_slot(p, kept, slot);
        read += slot.size;
        at = next_where(row, at + slot.size, width, false);
    }
}

STEP void write_kept(const Team& team, i16* out, int width) {
    write_row(kept_plan(team), out, width, [&](int node) { return team.nodes[node].label; });
}

// For one warp.
STEP void open_board(const Problem& p, const Team& team, Routes& kept, const Outputs& out) {
    for (int route = 0; route < kept.slots; ++route) measure(p, kept, route);
    offer_empty_slot(p, kept);
    fill(team.board->claimed, 0, greater(kept.slots, kept.max_slots), -1);
    Board& board = *team.board;
    const int broken = count_broken(p, kept);
    if (lane() == 0) {
        board.cost = kept.cost, board.strain = kept.strain, board.slots = kept.slots, board.broken = broken;
        board.heap = kept.heap, board.most_top = most_top_after(kept.heap.top);
        board.current_cost = NO_CHOICE, board.best_cost = is_feasible(board) ? kept.cost : NO_CHOICE;
    }
    __syncwarp();
    write_kept(team, out.best, out.width);
}

// One step. Returns whether to accept it. A `weight` of 0 allows no strain.
STEP bool attempt(const Problem& p, Routes& plan, const Ruin& work, const Dice& dice, i64 threshold, i64 weight) {
    const Taken taken = ruin(p, plan, work, dice);
    if (taken.ruined > 1 && roll(dice.step, TAILS, 100) < TAILS_PERCENT) swap_tails(p, plan, taken, dice);
    const int source = line_up(p, plan, taken, dice);
    const Guest queue = {from_lane(taken.customer, source), from_lane(taken.load, source)};
    const int home = from_lane(taken.home, from_lane(source, 0));
    int banned = taken.ruined > 1 && roll(dice.step, BAN, 100) < BAN_PERCENT ? home : -1;
    const i64 toll = weight ? 0 : TOLL;
#pragma unroll 1
    for (int k = 0; k < taken.removed; ++k, banned = -1) {
        const Guest guest = {from_lane(queue.customer, k), from_lane(queue.load, k)};
        Offer best = best_with_room(p, plan, guest, weight, toll, banned);
        if (weight) best = best_if_overloaded(p, plan, guest, weight, toll, best);
        if (best.score >= (weight ? NO_CHOICE : TOLL)) return false;
        book(p, plan, guest, best, !weight);
        if (plan.cost + (weight ? price(plan.strain, weight) : 0) > threshold) return false;
        insert(p, plan, guest, best);
    }
    return weight || !plan.strain;
}

// Commits this warp's step, and keeps the outputs up to date.
STEP void keep(const Problem& p, const Team& team, const Routes& plan, int round, const Outputs& out) {
    Board& board = *team.board;
    const int more_broken = newly_broken(p, team, plan);
    if (is_feasible(board) && (plan.strain || more_broken)) {
        if (lane() == 0) board.current_cost = board.cost;
        write_kept(team, out.current, out.width);
    }
    commit(p, team, plan, round, more_broken);
    if (is_feasible(board) && board.cost < board.best_cost) {
        write_kept(team, out.best, out.width);
        if (lane() == 0) board.best_cost = board.cost;
    }
}

// Raises the price of strain while the plan is infeasible, and lowers it while it is not.
STEP i64 adapted(i64 weight, int count, const Board& board) {
    if (weight == 0 || count & (board.best_cost != NO_CHOICE ? 127 : 7)) return weight;
    return is_feasible(board) ? greater(1ll, weight - (weight >> 6) - 1) : lesser(MAX_WEIGHT, weight + (weight >> 5) + 1);
}

TEAM_KERNEL ruin_recreate(Problem problem, Launch launch, Rows<const i16> rows, const i64* allowances,
                          const i64* thresholds, i64 key, i64 rounds, i64 workers, i64 heat, i64 mending,
                          Rows<i16> current, Rows<i16> best, Rows<i64> costs, i64* weights) {
    for (i64 index = launch.first + blockIdx.x; index < launch.last; index += gridDim.x) {
        const Outputs out = {current[index], best[index], (int)rows.width};
        const Census census = count_row(rows[index], out.width);
        const int routes = greater(1, census.routes);
        Arena arena(launch, team_size());
        Routes plan = {}, kept = {};
        plan.max_slots = lesser<i64>(allowances[index], lesser(census.customers, routes + SPARE_SLOTS));
        const Team team = take_team(specialised(problem), arena, plan, kept, census, launch.tiled ? census.customers : problem.n);
        u16* members = arena.take<u16>(census.customers);
        if (worker() == 0) read_row(specialised(problem), team, kept, members, rows[index], out.width, launch.tiled);
        __syncthreads();
        const Problem p = specialised(launch.tiled ? tile(problem, arena, team.nodes, census.customers) : problem);
        __syncthreads();
        if (worker() == 0) open_board(p, team, kept, out);
        __syncthreads();

        const Board& board = *team.board;
        const Ruin work = ruin_for(team.nodes, members, census.customers, routes);
        const i64 temperature = heat * board.cost / (census.customers + routes) >> 8;
        const bool is_full = allowances[index] <= routes && routes < census.customers;
        i64 weight = weights[index];
        if (weight <= 0 && (weight < 0 || !is_feasible(board) || is_full)) weight = lesser(MAX_WEIGHT, 4 * board.cost / routes + 1);
        const u64 row_key = draw(key, mending ? 0 : index);
        for (int round = 0; round < rounds && census.customers && !(mending && is_feasible(board)); ++round) {
            const Dice dice = throw_dice(row_key, round * workers + worker(), round * workers);
            const i64 threshold = temperature * thresholds[roll(dice.step, THRESHOLD, 1024)] >> 16;
            borrow(p, team, plan);
            // Most steps that change no total have rebuilt the same plan, and would only get in a team's way.
            const bool accepted = attempt(p, plan, work, dice, threshold, weight) && (workers == 1 || plan.cost || plan.strain);
            for (u32 waiting = gather_votes(team, round, accepted); waiting; waiting &= waiting - 1) {
                if (worker() == lowest_bit(waiting) && !collides(team, plan, round)) keep(p, team, plan, round, out);
                __syncthreads();
            }
            weight = adapted(weight, round + 1, board);
        }
        __syncthreads();
        if (worker() == 0) {
            if (is_feasible(board) || board.current_cost == NO_CHOICE) write_kept(team, out.current, out.width);
            const i64 current_cost = is_feasible(board) ? board.cost : board.current_cost;
            if (lane() == 0) costs[index][0] = current_cost, costs[index][1] = board.best_cost, weights[index] = weight;
        }
        __syncthreads();
    }
}
