// Ruin and recreate with split deliveries, under annealing.
// In: rows (rows, width) of visits, in which every route keeps the rules and each customer is served in full
// or absent; thresholds and heat as in ruin_recreate.
// Out: current, the last state; best; keys (rows, 2) of both: the cost, or INFEASIBLE plus the absent customers.
// A step takes some neighbouring customers off all their routes, may swap two tails, and shares each out anew.
// A warp per row, and a lane per route. Ties go to the lowest route, then position.
#define RESIDENT_BLOCKS (PLAIN ? 4 : 3)  // with every rule, its state needs more than 128 registers
#include "split/deliveries.cuh"
#include "core/rng.cuh"

constexpr int MAX_REMOVED = WARP, MOST_WANTED = 14, LONGEST_STRING = 10;
constexpr int BLINK_PERCENT = 4, EAGER_PERCENT = 30, TAILS_PERCENT = 50, SPARE_SLOTS = 2;
constexpr int ABSENT = 1;  // above every entry of `route_of`
enum { SEED, WANTED, RULE, ORDER, EAGER, THRESHOLD, BLINKS, TAILS, FLIP, FIRST_STRING };  // a step's draws

struct Work {
    u32* is_removed;
    u16* queue;  // the removed customers
    bool* is_touched;
    int* route_of;  // for each customer, minus the last of its routes when the step began, or ABSENT
    i64* places;    // for each route, its cheapest place for the customer in hand, or NO_CHOICE
    i64* ratios;    // its detour for each unit of room, << 15 | route
    u16* turn;      // and in which turn it was filled, from 1; or 0
};

// The first two routes that lose a string, and where it starts; 0 for none.
struct Gaps {
    int a, b, gap_a, gap_b;
};

// For one lane.
STEP void note_route(const Deliveries& plan, const Work& work, int route) {
#pragma unroll 1
    for (int at = 1; at <= plan.size[route]; ++at) atomicMin(&work.route_of[customer_at(visits_of(plan, route), at)], -route);
}

// Customers that the step removed must be ABSENT before the first call. For one lane.
STEP void keep_route(const Deliveries& plan, const Deliveries& kept, const Work& work, int route) {
    copy_route(plan, kept, route);
    note_route(plan, work, route);
}

// Returns the number of routes.
STEP int read_row(const Problem& p, const Splitting& rules, const Deliveries& plan, const Deliveries& kept,
                  const Work& work, const i64* row) {
    fill(work.route_of, 0, p.n + 1, ABSENT);
    fill(work.is_removed, 0, bitset_words(p.n), 0u);
    int routes = 0;
    for (int at = lane(); at - lane() < rules.width; at += WARP) {
        const bool opens = at < rules.width && row[at] && (at == 0 || !row[at - 1]);
        const u32 opening = ballot(opens);
        const int route = routes + __popc(opening & lanes_before());
        if (opens && route < rules.slots) work.places[route] = at;
        routes = lesser(rules.slots, routes + __popc(opening));
    }
    __syncwarp();
    FOR_LANES(route, 0, rules.slots) {
        int size = 0;
        for (; route < routes && row[work.places[route] + size]; ++size) {
            visits_of(plan, route)[size + 1] = row[work.places[route] + size];
        }
        measure(p, plan, route, size);
        keep_route(plan, kept, work, route);
        work.is_touched[route] = false;
    }
    __syncwarp();
    return routes;
}

STEP int next_absent(const Problem& p, const Work& work, int seed) {
    for (int ahead = lane();; ahead += WARP) {
        const int customer = 1 + (seed - 1 + ahead) % p.n;
        const u32 found = ballot(work.route_of[customer] == ABSENT);
        if (found) return from_lane(customer, lowest_bit(found));
    }
}

// Adds the lanes' customers, where not 0 and not yet removed, to a queue of `count`.
STEP int enqueue(const Work& work, int count, int customer) {
    const bool fresh = customer && !test_bit(work.is_removed, customer);
    const u32 joining = ballot(fresh);
    __syncwarp();
    if (fresh) work.queue[count + __popc(joining & lanes_before())] = customer, set_bit(work.is_removed, customer);
    __syncwarp();
    return count + __popc(joining);
}

// Queues strings of customers around the seed, one from a route. Returns how many customers.
STEP int choose(const Splitting& rules, const Deliveries& plan, const Work& work, int seed, u64 key, Gaps& gaps) {
    const int wanted = 2 + below(key, WANTED, MOST_WANTED - 1);
    int count = work.route_of[seed] == ABSENT ? enqueue(work, 0, lane() ? 0 : seed) : 0;
    for (int rank = 0; rank <= rules.near_count && count < wanted; ++rank) {
        const int customer = rank ? rules.near[seed * rules.near_count + rank - 1] : seed;
        const int route = -work.route_of[customer];
        if (route == -ABSENT || work.is_touched[route] || test_bit(work.is_removed, customer)) continue;
        const i64* visits = visits_of(plan, route);
        const u64 dice = draw(key, FIRST_STRING + rank);
        const int size = plan.size[route], length = 1 + below(dice, 0, lesser(size, LONGEST_STRING));
        int position = 0;
        FOR_LANES(at, 1, size + 1) position = (visits[at] & 0xffff) == customer ? at : position;
        position = warp_max(position);
        const int lowest = greater(1, position - length + 1);
        const int first = lowest + below(dice, 1, lesser(position, size - length + 1) - lowest + 1);
        if (!gaps.gap_a) gaps.a = route, gaps.gap_a = first;
        else if (!gaps.gap_b) gaps.b = route, gaps.gap_b = first;
        __syncwarp();
        if (lane() == 0) work.is_touched[route] = true;
        count = enqueue(work, count, lane() < length ? visits[first + lane()] & 0xffff : 0);
    }
    return count;
}

// Every visit to the queued customers.
STEP void remove(const Problem& p, const Deliveries& plan, const Work& work, int slots) {
    __syncwarp();
    FOR_LANES(route, 0, slots) {
        i64* visits = visits_of(plan, route);
        int kept = 0;
#pragma unroll 1
        for (int at = 1; at <= plan.size[route]; ++at) {
            if (!test_bit(work.is_removed, visits[at] & 0xffff)) visits[++kept] = visits[at];
        }
        if (kept < plan.size[route]) work.is_touched[route] = true, measure(p, plan, route, kept);
    }
    __syncwarp();
}

// Adds the visits that were not removed, from `first` up to but not `last`. Returns the new size.
STEP int append_kept(const Work& work, const i64* source, int first, int last, int way, i64* out, int size) {
    for (int k = lane(); k - lane() < (last - first) * way; k += WARP) {
        const i64 visit = k < (last - first) * way ? source[first + k * way] : 0;
        const bool stays = visit && !test_bit(work.is_removed, visit & 0xffff);
        const u32 staying = ballot(stays);
        if (stays) out[size + 1 + __popc(staying & lanes_before())] = visit;
        size += __popc(staying);
    }
    return size;
}

// The size and the load of what stays before the gap.
STEP void head(const Work& work, const i64* visits, int gap, int& size, i64& load) {
    size = load = 0;
    FOR_LANES(at, 1, gap) {
        if (!test_bit(work.is_removed, visits[at] & 0xffff)) ++size, load += visits[at] >> 16;
    }
    size = warp_sum(size), load = warp_sum(load);
}

STEP bool share_a_customer(const Deliveries& plan, int a, int b) {
    bool shared = false;
    FOR_LANES(i, 1, plan.size[a] + 1) {
#pragma unroll 1
        for (int j = 1; j <= plan.size[b]; ++j) shared |= !((visits_of(plan, a)[i] ^ visits_of(plan, b)[j]) & 0xffff);
    }
    return ballot(shared);
}

// Of the first two ruined routes, the second perhaps reversed, if both then fit and share no customer.
STEP bool swap_tails(const Problem& p, const Splitting& rules, const Deliveries& plan, const Deliveries& kept,
                     const Work& work, const Gaps& gaps, u64 key) {
    const auto [a, b, gap_a, gap_b] = gaps;
    const i64 *old_a = visits_of(kept, a), *old_b = visits_of(kept, b);
    const bool flip = p.symmetric && below(key, FLIP, 2) == 1;
    int size_a, size_b;
    i64 load_a, load_b;
    head(work, old_a, gap_a, size_a, load_a), head(work, old_b, gap_b, size_b, load_b);
    if (flip) size_b = plan.size[b] - size_b, load_b = plan.load[b] - load_b;
    const i64 heaviest = greater(load_a + plan.load[b] - load_b, load_b + plan.load[a] - load_a);
    const int longest = greater(size_a + plan.size[b] - size_b, size_b + plan.size[a] - size_a);
    if (heaviest > p.capacity[0] || longest > rules.longest || share_a_customer(plan, a, b)) return false;
    const int way = flip ? -1 : 1, start = flip ? kept.size[b] : 1, cut = gap_b - flip, end = flip ? 0 : kept.size[b] + 1;
    __syncwarp();
    size_a = append_kept(work, old_b, cut, end, way, visits_of(plan, a), size_a);
    append_kept(work, old_b, start, cut, way, visits_of(plan, b), 0);
    size_b = append_kept(work, old_a, gap_a, kept.size[a] + 1, 1, visits_of(plan, b), size_b);
    __syncwarp();
    if (lane() < 2) measure(p, plan, lane() ? b : a, lane() ? size_b : size_a);
    __syncwarp();
    return true;
}

STEP void find_routes(const Problem& p, const Deliveries& plan, const Work& work, int slots) {
    fill(work.route_of, 0, p.n + 1, ABSENT);
    FOR_LANES(route, 0, slots) note_route(plan, work, route);
    __syncwarp();
}

// Orders the queue: farthest, heaviest or nearest first, or at random, in the ratio 5 : 2 : 1 : 3.
STEP void line_up(const Problem& p, const Work& work, int count, u64 key) {
    const int rule = below(key, RULE, 11), customer = lane() < count ? work.queue[lane()] : 0;
    i64 rank = 0;
    if (rule < 5 || rule == 7) rank = distance(p, 0, customer) * (rule == 7 ? 1 : -1);
    else if (rule < 7) rank = -(demand(p, 0, customer) >> 10);
    const i64 entry = rank * (1ll << 31) + below(draw(key, ORDER), customer, 1 << 15) * 65536ll + customer;
    int ahead = 0;
    for (int other = 0; other < count; ++other) ahead += from_lane(entry, other) < entry;
    __syncwarp();
    if (lane() < count) work.queue[ahead] = customer;
    __syncwarp();
}

// Each lane keeps the offers of its own routes, so they need no barrier.
STEP void list_offers(const Problem& p, const Splitting& rules, const Deliveries& plan, const Work& work, int slots,
                      int customer, u64 dice) {
    const i64 wanted = demand(p, 0, customer);
    FOR_LANES(route, 0, slots) {
        const i64 room = p.capacity[0] - plan.load[route];
        const bool open = room >= (wanted > 0) && plan.size[route] < rules.longest;
        const bool seen = !plan.size[route] || below(dice, route, 100) >= BLINK_PERCENT;
        const i64 place = open && seen ? cheapest_place(p, plan, route, customer) : NO_CHOICE;
        work.places[route] = place, work.turn[route] = 0;
        if (place == NO_CHOICE) continue;
        const u32 units = (lesser(room, wanted) >> rules.load_shift) + 1, detour = greater(place >> 16, 0ll) + 1;
        const i64 ratio = ((i64)(detour / units) << 16) + (detour % units << 16) / units;  // a wide division is slow
        work.ratios[route] = (ratio << 15) + route;
    }
}

// Fills the routes that are cheapest by the unit, as far as pays, and puts the rest on one more.
// Returns the added distance, or NO_CHOICE if the routes cannot take it all.
STEP i64 deliver(const Problem& p, const Deliveries& plan, const Work& work, int slots, int customer, bool eager) {
    i64 left = demand(p, 0, customer), spent = 0, best = NO_CHOICE, best_left = 0;
    int best_filled = 0, best_route = 0;
    for (int filled = 0;; ++filled) {
        i64 whole = NO_CHOICE, part = NO_CHOICE;
        FOR_LANES(route, 0, slots) {
            if (work.places[route] == NO_CHOICE || work.turn[route]) continue;
            if (p.capacity[0] - plan.load[route] < left) part = lesser(part, work.ratios[route]);
            else whole = lesser(whole, (work.places[route] >> 16) * 32768 + route);
        }
        whole = warp_min(whole), part = warp_min(part);
        __syncwarp();
        if (whole != NO_CHOICE && (eager || spent + (whole >> 15) <= best)) {
            best = spent + (whole >> 15), best_filled = filled, best_route = whole & 0x7fff, best_left = left;
        }
        if (part == NO_CHOICE || (whole != NO_CHOICE && work.ratios[whole & 0x7fff] < part)) break;
        const int route = part & 0x7fff;
        if (lane() == route % WARP) work.turn[route] = filled + 1;
        spent += work.places[route] >> 16, left -= p.capacity[0] - plan.load[route];
    }
    __syncwarp();
    FOR_LANES(route, 0, best == NO_CHOICE ? 0 : slots) {
        if (route != best_route && (!work.turn[route] || work.turn[route] > best_filled)) continue;
        const i64 amount = route == best_route ? best_left : p.capacity[0] - plan.load[route];
        work.is_touched[route] = true;
        insert(p, plan, route, work.places[route], amount << 16 | customer);
    }
    __syncwarp();
    return best;
}

// In distance and in cells of a row, and whether every route keeps the rules.
struct Changes {
    i64 longer;
    int cells;
    bool fits;
};

STEP Changes changes(const Problem& p, const Deliveries& plan, const Deliveries& kept, const Work& work, int slots) {
    Changes own = {0, 0, true};
    FOR_LANES(route, 0, slots) {
        if (!work.is_touched[route]) continue;
        own.longer += plan.travel[route] - kept.travel[route];
        own.cells += cells_of(plan, route) - cells_of(kept, route);
        own.fits &= plan.length[route] <= p.limit;
    }
    return {warp_sum(own.longer), warp_sum(own.cells), !ballot(!own.fits)};
}

STEP void finish(const Problem& p, const Deliveries& plan, const Deliveries& kept, const Work& work, int slots,
                 int count, bool accepted) {
    if (accepted && lane() < count) work.route_of[work.queue[lane()]] = ABSENT;
    __syncwarp();
    FOR_LANES(route, 0, slots) {
        if (!work.is_touched[route]) continue;
        work.is_touched[route] = false;
        if (accepted) keep_route(plan, kept, work, route);
        else copy_route(kept, plan, route);
    }
    fill(work.is_removed, 0, bitset_words(p.n), 0u);
}

KERNEL split_recreate(Problem problem, Launch launch, Rows<const i64> rows, Splitting rules, const i64* thresholds, i64 key,
                      i64 steps, i64 heat, Rows<i64> current, Rows<i64> best, Rows<i64> keys) {
    const Problem p = specialised(problem);
    Arena arena(launch);
    const Work work = {arena.take<u32>(bitset_words(p.n)), arena.take<u16>(MAX_REMOVED), arena.take<bool>(rules.slots),
                       arena.take<int>(p.n + 1),           arena.take<i64>(rules.slots), arena.take<i64>(rules.slots),
                       arena.take<u16>(rules.slots)};
    const Deliveries plan = take_deliveries(rules, arena), kept = take_deliveries(rules, arena);
    FOR_EACH_ROW(index, launch) {
        const int routes = read_row(p, rules, plan, kept, work, rows[index]);
        i64 cost = 0;
        int cells = 0, absent = 0;
        FOR_LANES(route, 0, routes) cost += plan.travel[route], cells += cells_of(plan, route);
        FOR_LANES(customer, 1, p.n + 1) absent += work.route_of[customer] == ABSENT;
        cost = warp_sum(cost), cells = warp_sum(cells), absent = warp_sum(absent);
        const int slots = absent ? rules.slots : lesser(rules.slots, routes + SPARE_SLOTS);
        const i64 temperature = heat * cost / greater(1, cells) >> 8;
        i64 best_key = absent ? INFEASIBLE + absent : cost;
        write_row(kept, slots, best[index], rules.width);
        for (int turn = 0; turn < steps; ++turn) {
            const u64 dice = draw(draw(key, index), turn);
            const i64 threshold = temperature * thresholds[below(dice, THRESHOLD, 1024)] >> 16;
            const int seed = 1 + below(dice, SEED, p.n);
            Gaps gaps = {};
            const int count = choose(rules, plan, work, absent ? next_absent(p, work, seed) : seed, dice, gaps);
            remove(p, plan, work, slots);
            const bool swapped = gaps.gap_b && below(dice, TAILS, 100) < TAILS_PERCENT &&
                                 swap_tails(p, rules, plan, kept, work, gaps, dice);
            line_up(p, work, count, dice);
            const bool eager = below(dice, EAGER, 100) < EAGER_PERCENT;
            i64 longer = changes(p, plan, kept, work, slots).longer;
            int lost = -(absent > 0), k = 0;
            for (; k < count && lost <= 0 && (absent || longer <= threshold); ++k) {
                list_offers(p, rules, plan, work, slots, work.queue[k], draw(draw(dice, BLINKS), k));
                const i64 added = deliver(p, plan, work, slots, work.queue[k], eager);
                if (added == NO_CHOICE) ++lost;
                else longer += added;
            }
            const Changes made = changes(p, plan, kept, work, slots);
            bool accepted = k == count && made.fits && cells + made.cells <= rules.width;
            accepted &= lost < 0 || (lost == 0 && (absent || made.longer <= threshold));
            finish(p, plan, kept, work, slots, count, accepted);
            if (!accepted) continue;
            if (swapped) find_routes(p, plan, work, slots);
            cost += made.longer, cells += made.cells, absent += lost;
            if ((absent ? INFEASIBLE + absent : cost) < best_key) {
                best_key = absent ? INFEASIBLE + absent : cost;
                write_row(kept, slots, best[index], rules.width);
            }
        }
        write_row(kept, slots, current[index], rules.width);
        if (lane() == 0) keys[index][0] = absent ? INFEASIBLE + absent : cost, keys[index][1] = best_key;
    }
}
