// The first half of a step on a rich plan: strings leave, and routes change shape.
// Twin of cpu_fallback/rich/rich_ruin.py, which explains the constants. Every function is for the whole warp.
#pragma once
#include "rich/draft.cuh"

constexpr int MOST_STRINGS = 8, LONGEST_STRING = 10, MEAN_REMOVED = 12, LONGEST_STAY = 10, MOST_SHED = 8, MOST_INVITED = 24;
constexpr int STAYS = 50, SPARES_BARRED = 70, TAILS = 25, SPLITS = 6, TRADES = 4, CHANGES = 4;

// Lane k: where the k-th string was.
struct Gap {
    int position;  // of the cell before it
    int anchor;    // that cell's entry in `where`
};

// For one lane.
STEP void enqueue(const Scene& s, int at, int node, int slot) { s.draft.queue()[at] = (slot + 1) << 16 | node, s.draft.where[node] = TAKEN_OUT; }

// Queues some of the customers `around` the seed that are left out: a lane for each.
STEP void invite(const Scene& s, Step& step, int around, int cell) {
    const bool is_left_out = (s.setting.get<const u16*>(HARDNESS)[around] > 0) & !cell;  // a node outside the row has no hardness
    const int most = 1 + s.dice.quarter(INVITED, 0, MOST_INVITED), turn = __popc(ballot(is_left_out) & lanes_before());
    const bool is_invited = is_left_out && turn < most;
    const i64 price = price_of(s, around);
    if (is_invited) enqueue(s, turn, around, -1);
    step.queued = __popc(ballot(is_invited)), step.added -= warp_sum(is_invited ? price : 0);
}

// Copies a route without a string around the cell `at`, of which a stretch may stay (Christiaens and Vanden Berghe
// 2020). If `longest` is 0, the string is all of the route.
STEP void remove_string(const Scene& s, Step& step, Gap& gap, int slot, int at, int longest) {
    const int size = s.plan.slot(slot).size, first = route_at(s.rules, s.plan, slot).first, k = touch(s, step, slot), lot = FIRST_STRING + k;
    const int drawn = s.dice.quarter(FIRST_LENGTH + k, 0, lesser(size, longest));
    const int length = lesser(longest ? 1 + drawn : size, MOST_QUEUED - step.queued);
    const bool is_split = (1 < length) & (length < size) & (s.dice.quarter(lot, 0, 100) < STAYS);
    const int stays = is_split * (1 + s.dice.quarter(lot, 1, lesser(size - length, LONGEST_STAY)));
    const int before = (longest > 0) * greater(0, at - first - 1 - s.dice.quarter(lot, 2, length + stays));
    const int early = is_split ? length / 2 : length;  // leave before the stretch that stays
    const auto removed_through = [&](int position) {
        return greater(0, lesser(position - before, early)) + greater(0, lesser(position - before - early - stays, length - early));
    };
    const Cells kept = s.plan.cells.from(first), own = allocate(s, step, k, size + SLACK);
    FOR_LANES(position, 1, size + 1) {
        const int node = kept[position].node, earlier = removed_through(position - 1);
        if (removed_through(position) > earlier) enqueue(s, step.queued + earlier, node, slot);
        else own[position - earlier].node = node;
    }
    if (lane() == k) step.size -= removed_through(size), gap = {before, before ? kept[before].node : head_entry(s, k)};
    step.queued += removed_through(size);
}

// Strings from the routes `around` the seed, which are the first that the step touches. A lane has one customer, and its
// cell in the plan. `whole` is the chance, in percent, that the first string is all of its route.
STEP Gap ruin(const Scene& s, Step& step, int seed, int cell, int whole) {
    const int longest = s.setting.get<int>(LONGEST), slot = s.plan.cells[cell].route % LAST_CELL;
    const int wanted = lesser(MOST_STRINGS, 1 + (s.dice.quarter(SHAPE, 0, 4096) * (4 * MEAN_REMOVED - 1 - longest) / (1 + longest) >> 12));
    const bool spares = s.rules.bar_words && s.dice.quarter(LOTS, 2, 100) < SPARES_BARRED;
    bool is_open = cell && !(spares && is_barred(s.rules, route_at(s.rules, s.plan, slot).kind, seed));
    int most = s.dice.quarter(SHAPE, 1, 100) < whole ? 0 : longest;
    Gap gap = {};
#pragma unroll 1
    for (u32 open; (open = ballot(is_open)) && step.touched < wanted && step.queued < MOST_QUEUED; most = longest) {
        const int chosen = from_lane(slot << 16 | cell, lowest_bit(open));
        is_open &= slot != chosen >> 16;
        remove_string(s, step, gap, chosen >> 16, chosen & 0xffff, most);
    }
    return gap;
}

// From `drawn` on, the first type that is free and may serve `node`; or -1. A lane for each type.
STEP int draw_kind(const Scene& s, const Step& step, int node, int drawn) {
#pragma unroll 1
    for (int k = lane(); k - lane() < s.p.types; k += WARP) {
        const int kind = k >= s.p.types ? 0 : drawn + k - (drawn + k < s.p.types ? 0 : s.p.types);
        const u32 fitting = ballot((spare_of(s, step, kind) > 0) & (k < s.p.types) & !is_barred(s.rules, kind, node));
        if (fitting) return from_lane(kind, lowest_bit(fitting));
    }
    return -1;
}

// The second of two routes that change shape, and its cell after which they do. The first is that of the first string.
struct Partner {
    int k, position;
};

// Whether what follows either cell could follow the other, if there were no road between them.
STEP bool may_cross(const Rules& rules, char* x, char* y) {
    bool clashes = false;
    each_rule(rules, [&](auto rule) { clashes |= (rule.clash(rule.prefix(x), rule.suffix(y)) > 0) | (rule.clash(rule.prefix(y), rule.suffix(x)) > 0); });
    return !clashes;
}

// Two routes swap what follows their cells. If `flips`, the partner is first turned round.
STEP void exchange(const Scene& s, Step& step, int position, const Partner& partner, bool flips) {
    const Cells own = cells_of(s, step, 0), other = cells_of(s, step, partner.k);
    const int own_size = from_lane<int>(step.size, 0), other_size = from_lane<int>(step.size, partner.k);
#pragma unroll 1
    for (int side = 0; side < 2; ++side) {
        const int kept = side ? partner.position : position, shift = (side ? position : partner.position) - kept;
        const int size = (side ? own_size : other_size) - shift, k = side * partner.k;
        const Cells fresh = allocate(s, step, k, size + 1 + MOST_QUEUED);
        FOR_LANES(at, 1, size + 1) {
            const int from = at > kept ? at + shift : at;
            fresh[at].node = (at > kept) == side ? own[from].node : other[flips ? other_size + 1 - from : from].node;
        }
        if (lane() == k) step.size = size;
    }
}

// At times two routes swap their tails or vehicles, a route splits, or it takes another vehicle.
// Returns a bit for each route that has changed. `empty` is the number of the empty one, or 0.
STEP u32 reshape(const Scene& s, Step& step, const Gap& gap, Partner& partner, int strings, int empty, int seed) {
    const int lot = s.dice.quarter(MOVE, 0, 100), position = from_lane(gap.position, 0);
    if (lot >= TAILS + SPLITS + (s.p.types > 1) * (TRADES + CHANGES)) return 0;
    partner.k = strings > 1 ? 1 + s.dice.quarter(MOVE, 1, strings - 1) : 0;
    if (lot >= TAILS) partner.k = lot < TAILS + SPLITS ? empty : lot < TAILS + SPLITS + TRADES ? partner.k : 0;
    partner.position = from_lane(gap.position, partner.k);
    if (lot < TAILS + SPLITS) {
        if (!partner.k) return 0;
        const bool flips = s.rules.header[MAY_REVERSE] && s.dice.quarter(MOVE, 2, 2);
        if (flips) partner.position = from_lane<int>(step.size, partner.k) - partner.position;
        else if (!may_cross(s.rules, cells_of(s, step, 0).segments(position), cells_of(s, step, partner.k).segments(partner.position))) return 0;
        exchange(s, step, position, partner, flips);
    } else {
        const int own = from_lane<int>(step.kind, 0);
        const int kind = partner.k ? from_lane<int>(step.kind, partner.k) : draw_kind(s, step, seed, s.dice.quarter(MOVE, 2, s.p.types));
        if (kind < 0 || kind == own) return 0;
        step.kind = lane() == 0 ? kind : lane() == partner.k ? own : step.kind;
    }
    return 1 | 1 << partner.k;
}

// Removes the customers after a cell of the k-th route, and then the last ones, while it is past its first limit.
// Returns whether any has left.
STEP bool shed(const Scene& s, Step& step, int k, int position) {
    const Cells cells = cells_of(s, step, k);
    const int size = from_lane<int>(step.size, k), slot = from_lane<int>(step.slot, k), following = size - position;
    i64 room = room_of(record_of(s, k))[0];
    int count = 0;
#pragma unroll 1
    for (; room < 0 && count < MOST_SHED && step.queued < MOST_QUEUED; ++count, ++step.queued) {
        const int node = cells[count < following ? position + 1 + count : size - count].node;
        room += node_of(s.rules, node)[AMOUNTS];
        if (lane() == 0) enqueue(s, step.queued, node, slot);
    }
#pragma unroll 1
    for (int at = position + 1 + lane(); count && at - lane() <= size - count; at += WARP) {
        const int node = cells[lesser(at + count, size)].node;
        __syncwarp();
        if (at <= size - count) cells[at].node = node;
    }
    if (lane() == k) step.size -= count;
    return count;
}

// Orders the queue: at random, by its first ranks, farthest first, nearest first, or by one of its other ranks.
STEP void line_up(const Scene& s, Step& step, int depot) {
    __syncwarp();
    const int entry = lane() < step.queued ? s.draft.queue()[lane()] : 0, node = entry & 0xffff;
    const int rule = s.dice.quarter(MANNER, 0, 10 + s.rules.header[ORDERS]);
    int rank = 0;
    if (rule >= 8 && rule < 11) rank = lesser(FAR, distance(s.p, depot, node) >> s.p.near_shift) ^ (rule < 10 ? FAR : 0);
    else if (rule >= 4) rank = node_of(s.rules, node)[RANKS] >> 16 * greater(0, rule - 10) & 0xffff;
    step.entry = lined_up(entry, rank, step.queued, s.dice, s.draft.queue());
}
