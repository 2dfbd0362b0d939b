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
// many strings of equal lengths, so that they end at about the same time. near: each customer's nearest others.
#include "plain/recreate.cuh"
#include "plain/ruin.cuh"
#include "plain/scattering.cuh"
#include "core/team.cuh"

constexpr int TAILS_PERCENT = 8;  // of steps try to cross two gaps, for each customer of the longest string
constexpr int BAN_PERCENT = 70;   // of steps keep their first customer off its old route
constexpr int PASSING_PERCENT = 80;  // of steps seek a passing route as their spare. The others take an empty one, or else any
constexpr int PLATEAU_ODDS = 8;   // one in this many steps that change no total is kept; most have rebuilt the same plan
constexpr int BRIDGE_ODDS = 4;    // where roads are missing, one in this many steps may use them until its last customer
constexpr int SPARE_SLOTS = 8;    // a call adds at most this many routes to a row

enum { INDEX, ROW_KEY, TEMPERATURE, BOARD, CLAIMS, PLACES, COST, FAULTY, CURRENT_COST, BEST_COST };  // on the shelf
enum { EMPTY = BEST_COST + 1, SLOTS, STRING_LIMIT, SPREAD, TOLL, INVERSE };

struct Census {
    int customers, routes;
};

STEP Census count_row(const i16* row, int width) {
    Census own = {};
    FOR_LANES(at, 0, width) own.customers += row[at] != 0, own.routes += row[at] && (at == 0 || !row[at - 1]);
    return {warp_sum(own.customers), warp_sum(own.routes)};
}

STEP Draft take_draft(Arena& arena, int sums, int nodes) {
    Edge* edges = take_share<Edge>(arena, MOST_EDGES);
    u16* list = take_share<u16>(arena, WARP);
    u32* is_cut = take_share<u32>(arena, bitset_words(2 * nodes));
    i64* more = take_share<i64>(arena, sums);
    fill(is_cut, 0, bitset_words(2 * nodes), 0u), fill(more, 0, sums, 0ll);
    return {edges, is_cut, more, list};
}

// One step. Returns whether to accept it.
STEP bool attempt(const Problem& p, const Links& plan, const Draft& draft, Proposal& step, const Ruin& work,
                  const Dice& dice, const Prices& prices, i64 threshold, int slots, int empty) {
    const int seed = work.members.node(1 + dice.below(SEED, work.members.count)), drawn = dice.below(SPARE, slots);
    const Gaps gaps = ruin(p, plan, draft, step, work, dice, seed);
    const int passing = dice.quarter(LOTS, PASSING, 100) < PASSING_PERCENT ? passing_route(p, plan, step, seed, drawn, slots) : -1;
    step.spare = passing >= 0 ? passing : empty < slots ? empty : drawn;
    open_ends(plan, draft, step);
    const bool is_within = draft.edges[0].route == draft.edges[gaps.second].route;
    const bool may_cross = gaps.strings > 1 && (is_within ? p.symmetric : gaps.strings == step.touched);
    if (may_cross && dice.quarter(CHOICES, TAILS, 100) < TAILS_PERCENT * work.longest_string) {
        cross(p, plan, draft, step, gaps.second, is_within | (p.symmetric & dice.quarter(CHOICES, FLIP, 2)), threshold - step.cost);
    }
    const int queue = line_up(p, draft, step, dice);
    const i64 load = demand(p, 0, queue);
    int banned = plan.nodes[from_lane(queue, 0)].place >> 16, neighbour = work.near(from_lane(queue, 0), lane() / 2);
    if ((step.touched < 2) | (dice.quarter(CHOICES, BAN, 100) >= BAN_PERCENT)) banned = -1;
    const bool bridges = p.missing_roads && dice.quarter(LOTS, BRIDGE, BRIDGE_ODDS) == 0;
#pragma unroll 1
    for (int k = 0; k < step.removed; ++k, banned = -1) {
        const int next = work.near(from_lane(queue, k + 1), lane() / 2);  // is under way while this customer is weighed
        const Guest guest = {from_lane(queue, k), from_lane(load, k)};
        // Each customer that is still to come may bridge one missing road.
        const i64 budget = budget_left(step, prices, threshold) + (i64)(bridges * (step.removed - 1 - k)) * NO_ROAD;
        if (!put_back(p, plan, draft, step, prices, guest, neighbour, banned, budget)) return false;
        neighbour = next;
    }
    return budget_left(step, prices, threshold) >= 0 && !ballot(step.size > p.longest);
}

STEP int first_empty(const Links& plan, int slots) {
#pragma unroll 1
    for (int route = lane(); route - lane() < slots; route += WARP) {
        const u32 empty = ballot(route < slots && !plan.routes[route].size);
        if (empty) return route - lane() + lowest_bit(empty);
    }
    return slots;
}

// After a round that has changed the plan, for the whole block.
STEP void book(const Problem& p, const Links& plan, const Members& members, const Prices& prices, const Totals& change, Shelf& shelf) {
    shelf.own += lane() == COST ? change.cost : lane() == FAULTY ? change.faulty : 0;
    if (shelf.get<int>(FAULTY)) return;
    const i64 cost = shelf.get(COST);
    shelf.put(CURRENT_COST, cost);
    if (prices.weight || p.missing_roads) record(plan, members, shelf.get<int*>(PLACES));
    if (cost < shelf.get(BEST_COST)) shelf.put(BEST_COST, cost), record(plan, members, shelf.get<int*>(PLACES) + members.count + 1);
}

TEAM_KERNEL ruin_recreate(Problem problem, Launch launch, Rows<const i16> rows, const i64* allowances, Rows<const i16> near,
                          const i64* thresholds, i64 key, i64 rounds, i64 workers, i64 heat, i64 mending,
                          Rows<i16> current, Rows<i16> best, Rows<i64> costs, i64* weights) {
    for (i64 index = launch.first + blockIdx.x; index < launch.last; index += gridDim.x) {
        const Problem whole = problem_of(problem, launch, index);
        const Census census = count_row(rows[index], rows.width);
        const int customers = census.customers, routes = greater(1, census.routes), sums = sums_per_route(specialised(whole));
        const int slots = greater<int>(census.routes, lesser<i64>(allowances[index], lesser(customers, routes + SPARE_SLOTS)));
        const int nodes = 1 + (launch.tiled ? customers : whole.n);
        Arena arena(launch, team_size());
        Board& board = *arena.take<Board>(1);
        const Draft draft = take_draft(arena, slots * sums, nodes);
        Links plan;
        plan.sums = arena.take<i64>(slots * sums), plan.routes = arena.take<Route>(slots);
        int* claims = arena.take<int>(slots);
        plan.nodes = arena.take<Node>(nodes), plan.so_far = arena.take<i64>((i64)nodes * sums);
        u16* label = arena.take<u16>(customers + 1);
        int* places = arena.take_global<int>(2 * customers + 2);  // of the current state, and then of the best
        Shelf shelf = {};
        shelf.put(INDEX, index), shelf.put(BOARD, &board), shelf.put(CLAIMS, claims), shelf.put(PLACES, places);

        const Members members = {label, customers, launch.tiled != 0};
        if (worker() == 0) number(rows[index], rows.width, label, places);
        __syncthreads();
        const Near all_near = {near_of(near, launch, index).data, (int)near.width};
        Ruin work = ruin_for(members, members.tiled ? tile(all_near, whole.n, arena, members, NEAR) : all_near, routes);
        const Problem p = specialised(members.tiled ? tile(whole, arena, members) : whole);
        __syncthreads();
        if (worker() == 0) {
            const i64 cost = link_up(p, plan, members, places, slots);
            int faulty = 0;
            FOR_LANES(route, 0, slots) faulty += follow(p, plan, route), claims[route] = MOST;
            post(board, cost, warp_sum(faulty));
        }
        Totals start = {};
        tally(board, 1, start);

        const bool is_full = allowances[index] <= routes && routes < customers;
        i64 weight = weights[index];
        if (weight <= 0 && (weight < 0 || start.faulty || is_full)) weight = lesser(MAX_WEIGHT, 4 * start.cost / routes + 1);
        Prices prices = prices_for(weight);
        record(plan, members, places), record(plan, members, places + customers + 1);
        shelf.put(ROW_KEY, draw(key, mending ? 0 : index)), shelf.put(TEMPERATURE, heat * start.cost / (customers + routes) >> 8);
        const Toll toll = toll_at(p, plan, slots, mending ? 0 : shelf.get(TEMPERATURE));
        shelf.put(STRING_LIMIT, work.longest_string), shelf.put(SPREAD, work.spread);
        shelf.put(TOLL, toll.price), shelf.put(INVERSE, toll.inverse);
        shelf.put(COST, start.cost), shelf.put(FAULTY, start.faulty), shelf.put(EMPTY, census.routes), shelf.put(SLOTS, slots);
        shelf.put(CURRENT_COST, start.faulty ? NO_CHOICE : start.cost), shelf.put(BEST_COST, shelf.get(CURRENT_COST));
        for (int round = 0; round < rounds && customers && !(mending && !shelf.get<int>(FAULTY)); ++round) {
            const Dice dice = throw_dice(shelf.get(ROW_KEY), round * workers + worker(), round * workers);
            const i64 threshold = shelf.get(TEMPERATURE) * thresholds[dice.quarter(LOTS, THRESHOLD, 1024)] >> 16;
            const bool keeps_plateau = dice.quarter(LOTS, PLATEAU, PLATEAU_ODDS) == 0;  // drawn now, to free the dice's registers
            work.longest_string = shelf.get<int>(STRING_LIMIT), work.spread = shelf.get<int>(SPREAD);
            Proposal step = {0, 0, 0, 0, 0, -1};
            step.is_strict = PLAIN && !prices.weight;
            bool accepted = attempt(p, plan, draft, step, work, dice, prices, threshold, shelf.get<int>(SLOTS), shelf.get<int>(EMPTY));
            accepted = accepted && (step.cost || step.excess || keeps_plateau);
            if (accepted && shelf.get(TOLL)) {
                accepted = toll_for(p, plan, draft, step, {shelf.get(TOLL), shelf.get(INVERSE)}) <= budget_left(step, prices, threshold);
            }
            withdraw(p, draft, step);
            Totals change = {};
            const auto each_route = [&](auto claim) {
                if (step.route >= 0) claim(step.route);
            };
            if (settle(*shelf.get<Board*>(BOARD), shelf.get<int*>(CLAIMS), round, change, accepted, each_route,
                       [&] { return Totals{step.cost, commit(p, plan, draft, step)}; })) {
                book(p, plan, members, prices, change, shelf);
                shelf.put(EMPTY, first_empty(plan, shelf.get<int>(SLOTS)));
            }
            if (prices.weight && !((round + 1) & 7) && (!((round + 1) & 63) || shelf.get(BEST_COST) == NO_CHOICE)) {
                prices = prices_for(adapted(prices.weight, !shelf.get<int>(FAULTY), MAX_WEIGHT));
            }
        }
        index = shelf.get(INDEX);
        const i64 current_cost = shelf.get(CURRENT_COST), best_cost = shelf.get(BEST_COST);
        if (!shelf.get<int>(FAULTY) || current_cost == NO_CHOICE) record(plan, members, shelf.get<int*>(PLACES));
        __syncthreads();
        if (worker() == 0) {
#pragma unroll 1
            for (int is_best = 0; is_best < 2; ++is_best) {
                const int* kept = shelf.get<int*>(PLACES) + is_best * (customers + 1);
                write_row(members, kept, shelf.get<int>(SLOTS), shelf.get<int*>(CLAIMS), is_best ? best[index] : current[index], rows.width);
            }
            if (lane() == 0) costs[index][0] = current_cost, costs[index][1] = best_cost, weights[index] = prices.weight;
        }
        __syncthreads();
    }
}
