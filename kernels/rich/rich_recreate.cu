// Ruin and recreate under annealing, on a rich plan or a part of one. Every route stays sound.
// In: rows (rows, width) as repair or cut_rich leaves them; allowances (rows, types): the most routes of each type, or
// no column for whole plans; thresholds and heat as for ruin_recreate.cu.
// Out: current, the last feasible state (or the last state); best, the best feasible one (or the first);
// costs (rows, 2) of both, or NO_CHOICE.
// In and out: weights (rows), the price of leaving a required customer out. At 0 none may be, unless the row lacks
// one; then, or below 0, the row sets its own price.
// With `mending`, all rows draw the same numbers and each stops once it is feasible. If that is ACROSS_GAPS, a route
// may use a missing road, at the same price.
// A block of `workers` warps per row, which share one plan. Each drafts one step a round (core/team.cuh).
#include "rich/rich_step.cuh"

constexpr int ACROSS_GAPS = 2;
constexpr int SPARE_SLOTS = 8;     // a call adds at most this many routes to a row
constexpr int BONUS_SHARE = 96;    // in 256ths of the temperature
constexpr i64 MOST_WEIGHT = 2 * MOST_MONEY;
constexpr int MOST_HARDNESS = 1023;
constexpr int PERIOD = 64, MENDING_PERIOD = 8;  // rounds between changes of those two

enum { INDEX = SETTING, ROW_KEY, TEMPERATURE, BOARD, CLAIMS, STAGING, CELLS, COST, CURRENT_COST, BEST_COST };  // also on the shelf

struct Census {
    int customers, routes;
    int served_width;  // the row's entries before the customers that no route serves
};

// To a whole plan belong the customers that it leaves out as well.
STEP Census count_row(const Problem& p, const i16* row, int width, bool is_whole) {
    int customers = 0, routes = 0, pool = width;
    FOR_LANES(at, 0, width) {
        customers += row[at] > 0, routes += opens_route(row, at) && route_kind(row, at) != -POOL;
        if (row[at] == POOL) pool = at;
    }
    // Under a condition, NVRTC 12.9 guards this sum by the wrong predicate on sm_80, as nvdisasm reads it.
    customers = warp_sum(customers) * !is_whole + (p.n + 1 - p.depots) * is_whole;
    return {customers, warp_sum(routes), warp_min(pool)};
}

// Labels the depots and then the row's customers, in the order of their nodes. For one warp.
STEP void label_members(const Problem& p, const i16* row, int width, bool is_whole, u32* marks, u16* label) {
    fill(marks, 0, bitset_words(p.n), 0u);
    FOR_LANES(at, 0, width) {
        if (row[at] > 0) set_bit(marks, row[at]);
    }
    __syncwarp();
    compact(p.n + 1, [&](int node) { return is_whole || node < p.depots || test_bit(marks, node); }, [&](int k, int node) { label[k] = node; });
}

STEP int node_for(const Members& members, int customer) {
    int low = 0;
#pragma unroll 1
    for (int high = members.tiled ? members.count : 0; low < high;) {
        const int middle = (low + high) / 2;
        if (members.label[middle] < customer) low = middle + 1;
        else high = middle;
    }
    return members.tiled ? low : customer;
}

// The same for the rules as `tile` makes for the distances.
STEP Rules tile(const Rules& rules, int n, Arena& arena, const Members& members) {
    const int side = members.count + 1;
    i64* nodes = arena.take_global<i64>(side * rules.node_words);
    int* times = rules.times ? arena.take_global<int>((i64)side * side) : nullptr;
    FOR_THREADS(at, 0, side * rules.node_words) nodes[at] = node_of(rules, members.label[at / rules.node_words])[at % rules.node_words];
    FOR_THREADS(at, 0, times ? side * side : 0) times[at] = rules.times[members.label[at / side] * (n + 1) + members.label[at % side]];
    Rules local = rules;
    local.nodes = nodes, local.times = times;
    return local;
}

// Gives the plan's cells their stops, and each route its type and its size. For one warp.
STEP void read_row(const Rules& rules, const Plan& plan, const Members& members, const i16* row, int width) {
    FOR_LANES(slot, 0, plan.slot_count) plan.slot(slot) = {}, route_at(rules, plan, slot) = {}, room_of(route_at(rules, plan, slot))[0] = 0;
    FOR_LANES(word, 0, plan.cells.bytes / 8) ((i64*)plan.cells.start)[word] = 0;  // an idle lane weighs the first cell
    __syncwarp();
    if (lane() == 0) plan.cells[0].route = LAST_CELL;
#pragma unroll 1
    for (int at = lane(), cells = 0, routes = 0; at - lane() < width; at += WARP) {
        const bool is_stop = at < width && row[at] > 0, opens = is_stop && opens_route(row, at);
        const u32 stops = ballot(is_stop), opening = ballot(opens), through = lanes_before() * 2 + 1;
        const int cell = cells + __popc(stops & through) + __popc(opening & through) - 1, slot = routes + __popc(opening & through) - 1;
        if (is_stop) plan.cells[cell].node = node_for(members, row[at]), atomicAdd(&plan.slot(slot).size, 1);
        if (opens) route_at(rules, plan, slot) = {u16(route_kind(row, at)), 0, u16(slot), u16(cell - 1)};
        cells += __popc(stops) + __popc(opening), routes += __popc(opening);
    }
}

// Traces the routes that `read_row` has left, and takes their vehicles. For the whole block.
STEP void trace_plan(const Problem& p, const Rules& rules, const Plan& plan, int routes, int* spare) {
#pragma unroll 1
    for (int slot = worker(); slot < routes; slot += team_size()) {
        const Route route = route_at(rules, plan, slot);
        const Cells cells = plan.cells.from(route.first);
        const int size = plan.slot(slot).size;
        trace(p, rules, plan, cells, size, slot, route, plan.where);
        const i64 length = add_up(p, rules, cells, size, route_at(rules, plan, slot));
        const i64 cost = route_cost(type_of(rules, route.kind), length % (1ll << GAP_BIT));
        if (lane() == 0) plan.slot(slot) = {cost, cells.start, size, int(length >> GAP_BIT)}, atomicAdd(&spare[route.kind], -1);
    }
    __syncthreads();
}

// Puts on the shelf what follows from the plan as it comes. A heavier customer starts out harder. For the whole block.
STEP void survey(const Problem& p, const Rules& rules, const Plan& plan, const Members& members, int routes, i64 weight, i64 heat, Shelf& shelf) {
    const int customers = members.count + 1 - p.depots;
    i64 cost = 0, driving = 0, load = 0;
    int faults = 0, served = 0;
    bool has_prizes = false;
    FOR_LANES(slot, 0, routes) {
        const Slot& kept = plan.slot(slot);
        cost += kept.cost, driving += kept.cost - type_of(rules, route_at(rules, plan, slot).kind)[FIXED];
        faults += kept.gaps * GAP_FAULT, served += kept.size;
    }
    FOR_LANES(member, p.depots, members.count + 1) {
        const i64* record = node_of(rules, members.node(member));
        const bool is_left_out = !plan.where[members.node(member)], is_required = record[PRIZE] == REQUIRED;
        load += record[AMOUNTS], has_prizes |= !is_required;
        faults += is_left_out && is_required, cost += is_left_out && !is_required ? record[PRIZE] : 0;
    }
    cost = warp_sum(cost), driving = warp_sum(driving), faults = warp_sum(faults), served = warp_sum(served);
    const i64 mean_load = warp_sum(load) / greater(1, customers) + 1, mean_edge = driving ? driving / (served + routes) : cost / (customers + 1);
    u16* hardness = shelf.get<u16*>(HARDNESS);
    FOR_THREADS(member, p.depots, members.count + 1) {
        hardness[members.node(member)] = 8 + lesser(56ll, 8 * node_of(rules, members.node(member))[AMOUNTS] / mean_load);
    }
    if (weight < 0 || (!weight && faults)) weight = routes ? lesser(MOST_WEIGHT, cost / routes + 1) : MOST_WEIGHT;
    const double temperature = (double)mean_edge * heat / (1 << 24);
    shelf.put(WEIGHT, weight), shelf.put(FAULTS, faults), shelf.put(HAS_PRIZES, ballot(has_prizes) != 0), shelf.put(MEAN_EDGE, mean_edge);
    shelf.put(LONGEST, greater(1, lesser(LONGEST_STRING, served / greater(1, routes)))), shelf.put(EMPTY, routes < plan.slot_count ? routes : -1);
    shelf.put(TEMPERATURE, __double_as_longlong(temperature)), shelf.put(BONUS, (i64)(temperature * BONUS_SHARE));
    shelf.put(CELLS, served + routes), shelf.put(COST, cost);
    shelf.put(CURRENT_COST, faults ? NO_CHOICE : cost), shelf.put(BEST_COST, faults ? NO_CHOICE : cost);
    __syncthreads();
}

// Each warp's cells in shared memory are its share of all that is left there.
STEP void take_cells(Arena& arena, Draft& draft, int customers, int bytes) {
    draft.near_count = lesser(MOST_IN_SHARED, arena.shared_left / team_size() / bytes);
    draft.near_cells = take_share<char>(arena, draft.near_count * bytes);
    const int most = MOST_IN_SHARED + 2 * (customers + MOST_QUEUED) + MOST_ROUTES * (MOST_QUEUED + 2 * SLACK);
    draft.far_cells = arena.take_global<char>((i64)most * bytes * team_size()) + (i64)most * bytes * worker();
}

TEAM_KERNEL rich_recreate(Problem problem, Launch launch, Rows<const i16> rows, Rows<const i64> allowances, Rows<const i16> near,
                          const i64* thresholds, i64 key, i64 rounds, i64 workers, i64 heat, i64 mending,
                          Rows<i16> current, Rows<i16> best, Rows<i64> costs, i64* weights) {
    const bool is_whole = !allowances.width;
    for (i64 index = launch.first + blockIdx.x; index < launch.last; index += gridDim.x) {
        const Problem whole = with_own_rules(problem_of(problem, launch, index));
        const Rules all_rules = rules_of(whole);
        const Census census = count_row(whole, rows[index], rows.width, is_whole);
        const int customers = census.customers, slots = lesser(customers, census.routes + SPARE_SLOTS);
        const int nodes = launch.tiled ? whole.depots + customers : whole.n + 1, entries = (nodes + MOST_ROUTES + 7) & -8;
        const int bytes = sizeof(Cell) + link_bytes(all_rules), cells = customers + slots + 1;
        Arena arena(launch, team_size());
        Shelf shelf = {};
        shelf.put(BOARD, arena.take<Board>(1));
        Draft draft;
        Plan plan;
        const int slot_words = slots * sizeof(Slot) / 8, record_words = (slots + MOST_ROUTES * team_size()) * (1 + all_rules.totals);
        plan.routes = arena.take<i64>(slot_words + record_words) + slot_words, plan.slot_count = slots;
        plan.where = arena.take<u16>(entries), draft.first_record = slots + MOST_ROUTES * worker();
        draft.where = take_share<u16>(arena, 2 * MOST_QUEUED + entries) + 2 * MOST_QUEUED;
        plan.cells = {arena.take<char>((i64)cells * bytes), bytes};
        int *spare = arena.take<int>(whole.types), *claims = arena.take_global<int>(1 + slots + nodes);
        u16* label = arena.take<u16>(whole.depots + customers);
        take_cells(arena, draft, customers, bytes);
        u32* marks = arena.take_global<u32>(bitset_words(whole.n));
        u16* hardness = arena.take_global<u16>(nodes);
        shelf.put(HARDNESS, hardness), shelf.put(STAGING, arena.take_global<char>((i64)cells * bytes));
        shelf.put(INDEX, index), shelf.put(SPARE, spare), shelf.put(CLAIMS, claims), shelf.put(ROW_KEY, draw(key, mending ? 0 : index));

        const Members members = {label, whole.depots + customers - 1, launch.tiled != 0};
        shelf.put(LABELS, label), shelf.put(MEMBERS, members.count);
        if (worker() == 0) {
            label_members(whole, rows[index], rows.width, is_whole, marks, label);
            read_row(all_rules, plan, members, rows[index], census.served_width);
        }
        FOR_THREADS(at, 0, entries) plan.where[at] = 0;
        FOR_THREADS(node, 0, nodes) hardness[node] = 0;
        FOR_THREADS(at, 0, 1 + slots + nodes) claims[at] = MOST;
        FOR_THREADS(kind, 0, whole.types) spare[kind] = lesser<i64>(is_whole ? type_of(all_rules, kind)[AVAILABLE] : allowances[index][kind], MOST / 2);
        __syncthreads();
        const Near all_near = {near_of(near, launch, index).data, (int)near.width};
        const Near own_near = members.tiled ? tile(all_near, whole.n, arena, members, near.width) : all_near;
        const Rules rules = members.tiled ? tile(all_rules, whole.n, arena, members) : all_rules;
        const Problem p = with_own_distances(members.tiled ? tile(whole, arena, members) : whole);
        __syncthreads();
        trace_plan(p, rules, plan, census.routes, spare);
        survey(p, rules, plan, members, census.routes, weights[index], heat, shelf);

        const auto record = [&](Rows<i16> target) {
            write_row(p, rules, plan, members_of(shelf, launch.tiled), shelf.get<int>(CELLS), target[shelf.get(INDEX)], target.width);
        };
        record(current), record(best);
        for (int round = 0; round < rounds && customers && !(mending && !shelf.get<int>(FAULTS)); ++round) {
            if (p.missing_roads) shelf.put(GAP_WEIGHT, shelf.get(WEIGHT) * (mending == ACROSS_GAPS));
            const Dice dice = throw_dice(shelf.get(ROW_KEY), round * workers + worker(), round * workers);
            const i64 threshold = __longlong_as_double(shelf.get(TEMPERATURE)) * thresholds[dice.quarter(LOTS, 0, 1024)];
            const Scene scene = {p, rules, plan, draft, own_near, shelf, dice};
            Step step = begin_step(scene);
            const bool accepted = attempt(scene, step, launch.tiled, threshold);
            Totals change = {};
            if (settle(*shelf.get<Board*>(BOARD), shelf.get<int*>(CLAIMS), round, change, accepted,
                       [&](auto claim) { each_claim(scene, step, claim); }, [&] { return commit(scene, step); })) {
                const Layout layout = lay_out(rules, plan, shelf.get<char*>(STAGING));
                shelf.put(CELLS, layout.cells), shelf.put(EMPTY, layout.empty);
                shelf.own += lane() == COST ? change.cost : lane() == FAULTS ? change.faulty : 0;
                if (!shelf.get<int>(FAULTS)) {
                    const i64 cost = shelf.get(COST);
                    shelf.put(CURRENT_COST, cost);
                    if (shelf.get(WEIGHT)) record(current);
                    if (cost < shelf.get(BEST_COST)) shelf.put(BEST_COST, cost), record(best);
                }
            }
            if (!((round + 1) & ((mending ? MENDING_PERIOD : PERIOD) - 1)) && shelf.get(WEIGHT)) {
                const int faults = shelf.get<int>(FAULTS);
                hardness = shelf.get<u16*>(HARDNESS);
                shelf.put(WEIGHT, adapted(shelf.get(WEIGHT), !faults, MOST_WEIGHT));
                const Members all = members_of(shelf, launch.tiled);
                FOR_THREADS(member, p.depots, faults ? all.count + 1 : 0) {
                    const int node = all.node(member);
                    hardness[node] = lesser(MOST_HARDNESS, hardness[node] + is_wanting(rules, plan, node));
                }
                __syncthreads();
            }
        }
        index = shelf.get(INDEX);
        const i64 current_cost = shelf.get(CURRENT_COST), best_cost = shelf.get(BEST_COST), weight = shelf.get(WEIGHT);
        if (!shelf.get<int>(FAULTS) || current_cost == NO_CHOICE) record(current);
        if (threadIdx.x == 0) costs[index][0] = current_cost, costs[index][1] = best_cost, weights[index] = weight;
        __syncthreads();
    }
}
