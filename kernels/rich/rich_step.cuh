// One step of ruin and recreate on a rich plan. Twin of cpu_fallback/rich/rich_step.py, which explains the constants.
// One lane changes the plan, and all lanes share the search for each customer's place.
#pragma once
#include "rich/insertion.cuh"
#include "rich/rich_ruin.cuh"

constexpr int MOST_INVITED = 24, NEAREST = 16;
constexpr int SEEKS_MISSING = 20, RETYPES = 20, RETYPES_IF_BARS = 8, ENLARGES = 30, WHOLE_ROUTE = 5, WHOLE_ROUTE_IF_ENLARGED = 50;
constexpr int IS_EAGER = 20, OPENS = 4, OPENS_FROM_POOL = 15, BANS = 60, WAIVES_FIXED = 50;

// What the steps of a round have in common.
struct Setting {
    const i16* near;
    int count;            // of neighbours
    const u16* links;     // of the kept plan
    const u16* hardness;  // of each customer, in sixteenths of the weight
    i64 weight;           // about the price of leaving a required customer out; 0 if none may be
    int missing, empty;   // the second is a route, or 0
    int longest;          // string
    i64 mean_edge, bonus;  // the second is on every prize
    bool has_prizes;
};

STEP i64 prize_at(const Terms& terms, const Rings& rings, int at) { return terms.nodes[rings.nodes[at].place].prize; }
STEP bool is_wanting(const Terms& terms, const Rings& rings, int at) { return !rings.nodes[at].route && prize_at(terms, rings, at) == REQUIRED; }

// Of leaving a customer out.
STEP i64 price_of(const Terms& terms, const Rings& rings, const Setting& setting, int at) {
    const i64 prize = prize_at(terms, rings, at);
    if (prize != REQUIRED) return prize + setting.bonus;
    return setting.weight ? setting.weight * setting.hardness[at] >> 4 : prize;
}

// Books that a customer joins the pool (1) or leaves it (-1).
STEP void pool(const Terms& terms, const Rings& rings, const Setting& setting, int at, int sign) {
    const i64 prize = prize_at(terms, rings, at), lost = prize == REQUIRED ? 0 : prize;
    rings.step->cost += sign * lost, rings.step->penalty += sign * (price_of(terms, rings, setting, at) - lost);
    rings.step->missing += sign * (prize == REQUIRED);
}

// While required customers are left out, it is often one of those.
STEP int draw_seed(const Terms& terms, const Rings& rings, const Roll& roll, const Setting& setting, u64 dice) {
    const int first = roll.slots + 1;
    int seed = first + below(dice, SEED, roll.ids - first);
    if (setting.missing && quarter(draw(dice, SEED), 0, 100) < SEEKS_MISSING) {
        while (!is_wanting(terms, rings, seed)) seed = seed + 1 < roll.ids ? seed + 1 : first;
    }
    return seed;
}

// Queues the customers of the pool that are nearest to `seed`.
STEP void invite(const Terms& terms, const Rings& rings, const Roll& roll, const Setting& setting, int seed, const i16* near, int most) {
#pragma unroll 1
    for (int k = -1; k < setting.count && rings.step->queued < most; ++k) {
        const int at = k < 0 ? seed : roll.local[near[k]];
        if (at && !rings.nodes[at].route) touch(rings, at), enqueue(rings, at), pool(terms, rings, setting, at, -1);
    }
}

// All of a step before its customers are placed. Returns the empty route on offer, or 0; -1 if the step fails.
STEP int prepare(const Problem& p, const Terms& terms, const Rings& rings, const Roll& roll, const Setting& setting, u64 dice, bool retypes) {
    forget(rings);
    const u64 bits = draw(dice, VEHICLE);
    const int seed = draw_seed(terms, rings, roll, setting, dice), place = rings.nodes[seed].place, home = rings.nodes[seed].route;
    const i16* near = setting.near + place * setting.count;
    if (setting.has_prizes || setting.missing) invite(terms, rings, roll, setting, seed, near, 1 + quarter(bits, 2, MOST_INVITED));
    const bool enlarges = retypes && quarter(bits, 3, 100) < ENLARGES;
    const int strings = ruin(p, terms, rings, roll, seed, near, setting.count, setting.longest, dice, enlarges ? WHOLE_ROUTE_IF_ENLARGED : WHOLE_ROUTE);
    if (enlarges) enlarge(p, terms, rings, strings, place, draw(dice, SIZES));
    const int drawn = home && quarter(bits, 0, 2) ? route_at(p, rings, home).kind : quarter(bits, 1, p.types);
    const int kind = setting.empty ? draw_kind(p, terms, rings, place, drawn) : -1, empty = kind < 0 ? 0 : setting.empty;
    if (empty) retype(p, terms, rings, empty, kind);
    if (strings && !reshape(p, terms, rings, strings, empty, place, dice)) return -1;
#pragma unroll 1
    for (int k = 0; k < rings.step->touches; ++k) {
        const int head = rings.step->touched[k];
        if (head <= roll.slots && head != empty) anchor(rings, head), anchor(rings, rings.nodes[head].prev);
    }
    if (empty) anchor(rings, empty);
    line_up(p, terms, rings, home || empty ? rings.nodes[home ? home : empty].place : 0, dice);
    return empty;
}

// A guest's best offer. A required customer from the pool looks everywhere. For the whole warp.
STEP Offer seek(const Problem& p, const Terms& terms, const Rings& rings, const Roll& roll, const Setting& setting, const Guest& guest, int home) {
    const bool is_anywhere = !home && terms.nodes[guest.place].prize == REQUIRED;
    const i16* near = setting.near + guest.place * setting.count;
    int count = is_anywhere ? -1 : lesser(NEAREST, setting.count);
    Offer best = {NO_CHOICE, 0};
#pragma unroll 1
    for (int stage = 0; stage < 2; ++stage, near += count, count = setting.count - count) {
        best = best_offer(p, terms, rings, roll, guest, near, count, best);
        if (is_anywhere || best.cost <= setting.mean_edge) break;
    }
    return best;
}

// Gives a guest the place on offer, or leaves it out. Returns whether the step can go on.
STEP bool seat(const Problem& p, const Terms& terms, const Rings& rings, const Setting& setting, const Guest& guest, const Offer& best, bool is_eager) {
    const i64 price = price_of(terms, rings, setting, guest.at);
    if (best.after && (best.cost <= price || is_eager)) {
        touch(rings, rings.nodes[best.after].route), insert(p, terms, rings, guest, best.after);
        return true;
    }
    if (price != REQUIRED) touch(rings, guest.at), pool(terms, rings, setting, guest.at, 1);
    return price != REQUIRED;
}

// Returns whether every route that has changed is sound. A step that takes a vehicle touches id 0.
STEP bool conclude(const Problem& p, const Terms& terms, const Rings& rings, const Roll& roll, const u16* links, bool retypes) {
    bool takes = false;
#pragma unroll 1
    for (int k = 0; k < rings.step->touches; ++k) {
        const int head = rings.step->touched[k];
        if (head > roll.slots) continue;
        if (!(retypes ? cheapest_type(p, terms, rings, head) : is_sound(p, terms, rings, head))) return false;
        const int held = route_at(p, rings, head).held;
        takes |= held && (links[head] == head || links[roll.ids + head] != held - 1);
    }
    if (takes) touch(rings, 0);
    return true;
}

// Changes `rings`, and returns whether to accept that. For the whole warp.
STEP bool attempt(const Problem& p, const Terms& terms, const Rings& rings, const Roll& roll, const Setting& setting, u64 dice, i64 threshold) {
    const Lists& step = *rings.step;
    const u64 manner = draw(dice, MANNER), more = draw(dice, CUSTOMERS + MOST_QUEUED);
    const bool retypes = p.types > 1 && quarter(manner, 1, 100) < (terms.has_bars ? RETYPES_IF_BARS : RETYPES);
    const int empty = alone([&] { return prepare(p, terms, rings, roll, setting, dice, retypes); });
    if (empty < 0) return false;
#pragma unroll 1
    for (int k = 0; k < step.queued; ++k) {
        const int at = step.queue[k] & 0xffff, home = step.queue[k] >> 16, place = rings.nodes[at].place;
        const Guest guest = {at, place, !k && quarter(more, 1, 100) < BANS ? home : 0, quarter(draw(more, k), 0, 64),
                             quarter(manner, 3, 4) ? NO_GAPS : 4 * setting.mean_edge, quarter(more, 2, 100) >= WAIVES_FIXED};
        Offer best = seek(p, terms, rings, roll, setting, guest, home);
        const bool opens = !k && empty && quarter(more, 0, 100) < (home ? OPENS : OPENS_FROM_POOL);
        if (opens && offer(p, terms, rings, guest, empty) < NO_CHOICE) best = {0, empty};
        const bool goes_on = alone([&] {
            return seat(p, terms, rings, setting, guest, best, quarter(manner, 2, 100) < IS_EAGER) && (retypes || step.cost + step.penalty <= threshold);
        });
        if (!goes_on) return false;
    }
    return alone([&] { return conclude(p, terms, rings, roll, setting.links, retypes) && step.cost + step.penalty <= threshold; });
}
