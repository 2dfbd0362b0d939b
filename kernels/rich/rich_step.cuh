// One step of ruin and recreate on a rich plan. Twin of cpu_fallback/rich/rich_step.py, which explains the constants.
// Every function is for the whole warp.
#pragma once
#include "rich/offers.cuh"
#include "rich/rich_ruin.cuh"

constexpr int PLATEAU_ODDS = 8;
constexpr int SEEKS_MISSING = 20, RETYPES = 20, RETYPES_IF_BARS = 8, ENLARGES = 30, WHOLE_ROUTE = 5, WHOLE_ROUTE_IF_ENLARGED = 50;
constexpr int IS_EAGER = 20, OPENS = 4, OPENS_FROM_POOL = 15, BANS = 60, WAIVES_FIXED = 50;

// What a step has made ready for its customers.
struct Prepared {
    int anchor;  // each lane's: an entry of `where` after which any of them is tried, or 0
    int empty;   // the entry of the head of the empty route that is on offer, or -1
    bool fails;
};

STEP bool is_wanting(const Rules& rules, const Plan& plan, int node) { return !plan.where[node] && prize_of(rules, node) == REQUIRED; }

// While required customers are left out, it is often one of those.
STEP int draw_seed(const Scene& s, bool tiled) {
    const Members members = members_of(s.setting, tiled);
    const int count = members.count + 1 - s.p.depots;
    int drawn = s.dice.below(SEED, count);
    if (s.setting.get<int>(FAULTS) % GAP_FAULT && s.dice.quarter(SEED, 0, 100) < SEEKS_MISSING) {
        u32 wanting;
        while (!(wanting = ballot(is_wanting(s.rules, s.plan, members.node(s.p.depots + (drawn + lane()) % count))))) drawn += WARP;
        drawn = (drawn + lowest_bit(wanting)) % count;
    }
    return members.node(s.p.depots + drawn);
}

// The first `enlarged` ruined routes each take a free vehicle, drawn at random, if that is larger. Then an empty route
// takes one that may serve the seed. Returns whether it has.
STEP bool choose_vehicles(const Scene& s, Step& step, int enlarged, int seed, bool is_served) {
    const int empty = s.setting.get<int>(EMPTY);
#pragma unroll 1
    for (int k = 0; k < enlarged + (empty >= 0); ++k) {
        int drawn = k < enlarged ? s.dice.quarter(SIZES, k, s.p.types) : s.dice.quarter(VEHICLE, 1, s.p.types);
        if (k == enlarged && is_served && s.dice.quarter(VEHICLE, 0, 2)) drawn = from_lane<int>(step.kind, 0);
        const int kind = draw_kind(s, step, seed, drawn);
        if (kind < 0) continue;
        if (k < enlarged) {
            if (lane() == k && type_of(s.rules, kind)[LIMITS] > type_of(s.rules, step.kind)[LIMITS]) step.kind = kind;
            continue;
        }
        const int own = touch(s, step, empty);
        if (lane() == own) step.kind = kind;
        allocate(s, step, own, SLACK);
        return true;
    }
    return false;
}

STEP bool are_sound(const Scene& s, const Step& step, u32 routes) {
#pragma unroll 1
    for (; routes; routes &= routes - 1) {
        if (!is_sound_copy(s, step, lowest_bit(routes))) return false;
    }
    return true;
}

// All of a step before its customers are placed.
STEP Prepared prepare(const Scene& s, Step& step, bool tiled, bool retypes) {
    const int seed = draw_seed(s, tiled), around = lane() ? s.near(seed, lane() - 1) : seed, cell = s.plan.where[around];
    const bool is_served = from_lane(cell, 0), enlarges = retypes && s.dice.quarter(SHAPE, 3, 100) < ENLARGES;
    if (s.setting.get<int>(HAS_PRIZES) | s.setting.get<int>(FAULTS) % GAP_FAULT) invite(s, step, around, cell);
    const Gap gap = ruin(s, step, seed, cell, enlarges ? WHOLE_ROUTE_IF_ENLARGED : WHOLE_ROUTE);
    const int strings = step.touched;
    const bool has_empty = choose_vehicles(s, step, enlarges * lesser(strings, 4), seed, is_served);
    Partner partner = {};
    u32 stale = (1 << step.touched) - 1, reshaped = 0;
#pragma unroll 1
    for (int phase = 0; stale; ++phase) {  // one loop, so that the code has one copy of `retrace`
#pragma unroll 1
        for (; stale; stale &= stale - 1) retrace(s, step, lowest_bit(stale));
        if (phase == 0 && strings) stale = reshaped = reshape(s, step, gap, partner, strings, has_empty * strings, seed);
#pragma unroll 1
        for (u32 left = phase == 1 ? reshaped : 0; left; left &= left - 1) {
            const int k = lowest_bit(left);
            stale |= shed(s, step, k, k ? partner.position : from_lane(gap.position, 0)) << k;
        }
    }
    if (!are_sound(s, step, reshaped)) return {0, 0, true};
    const int home = is_served ? 0 : strings;
    line_up(s, step, is_served || has_empty ? type_of(s.rules, from_lane<int>(step.kind, home))[DEPOT] : 0);
    // The lanes hold the gaps, the heads and the last stops, each from a multiple of 10 on.
    const int kind = afresh(lane()) / 10, k = lane() - 10 * kind, anchor = from_lane(gap.anchor, k), size = from_lane<int>(step.size, k);
    const Cells cells = cells_of(s, step, k);
    const int last = kind == 2 && k < strings && size ? cells[size].node : 0;
    return {kind == 0 ? anchor : kind == 1 && k < step.touched ? head_entry(s, k) : last, has_empty ? head_entry(s, strings) : -1, false};
}

// Drafts a change of the plan, and returns whether to accept it.
STEP bool attempt(const Scene& s, Step& step, bool tiled, i64 threshold) {
    const Dice& dice = s.dice;
    const bool retypes = s.p.types > 1 && dice.quarter(SHAPE, 2, 100) < (s.rules.bar_words ? RETYPES_IF_BARS : RETYPES);
    const Prepared prepared = prepare(s, step, tiled, retypes);
    if (prepared.fails) return false;
    const bool is_eager = dice.quarter(MANNER, 1, 100) < IS_EAGER, may_leave_out = s.setting.get<int>(HAS_PRIZES) | (s.setting.get(WEIGHT) > 0);
    const int first_home = (from_lane(step.entry, 0) >> 16) - 1;
    Guest guest = {};
    guest.banned = dice.quarter(FIRST_GUEST, 1, 100) < BANS ? first_home : -1;
    guest.opens = dice.quarter(FIRST_GUEST, 0, 100) < (first_home >= 0 ? OPENS : OPENS_FROM_POOL) ? prepared.empty : -1;
    guest.pays_fixed = dice.quarter(MANNER, 2, 100) >= WAIVES_FIXED;
    if (s.p.missing_roads) guest.gap_price = gap_weight(s) ? gap_weight(s) : dice.quarter(MANNER, 3, 4) ? NO_GAPS : 4 * s.setting.get(MEAN_EDGE);
    int nearest = s.near(from_lane(step.entry, 0) & 0xffff, lane() / 2);
#pragma unroll 1
    for (int k = 0; k < step.queued; ++k, guest.banned = guest.opens = -1) {
        const int entry = from_lane(step.entry, k), next = s.near(from_lane(step.entry, (k + 1) % WARP) & 0xffff, lane() / 2);  // is under way meanwhile
        guest.node = entry & 0xffff, guest.blink = quarter(from_lane(dice.order, k), 0, 64);
        i64 price = REQUIRED;
        bool is_anywhere = false;
        if (may_leave_out) price = price_of(s, guest.node), is_anywhere = entry >> 16 == 0 && prize_of(s.rules, guest.node) == REQUIRED;
        const Offer best = seek(s, guest, prepared.anchor, nearest, is_anywhere);
        if (best.cost < NO_CHOICE && (best.cost <= price || is_eager)) {
            // Without missing roads an offer is never more than what it adds, so a step can fail before it is taken.
            if (!(retypes || s.p.missing_roads) && step.added + best.cost > threshold) return false;
            if (!insert(s, step, guest.node, best.place)) return false;
        } else {
            if (price == REQUIRED) return false;
            step.added += price;
        }
        if (!retypes && step.added > threshold) return false;
        nearest = next;
    }
    const u32 in_use = ballot(step.size);
#pragma unroll 1
    for (u32 left = retypes ? in_use : 0; left; left &= left - 1) {
        if (!cheapest_type(s, step, lowest_bit(left))) return false;
    }
    if (step.added > threshold || (!step.added && dice.quarter(LOTS, 1, PLATEAU_ODDS))) return false;
    return retypes || (!ballot((spare_of(s, step, step.kind) < 0) & (step.size > 0)) && are_sound(s, step, in_use));
}
