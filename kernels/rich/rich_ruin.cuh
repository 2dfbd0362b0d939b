// The first half of a step on a rich plan: strings leave, and routes change shape. Twin of cpu_fallback/rich/rich_ruin.py,
// which explains the constants. Every function is for one lane.
#pragma once
#include "rich/linked_routes.cuh"
#include "core/rng.cuh"

// The draws of a step. One for each string follows, and then one for each customer.
enum { SEED, SHAPE, MOVE, MANNER, LOTS, VEHICLE, SIZES, STRINGS };
constexpr int MOST_STRINGS = 8, CUSTOMERS = STRINGS + MOST_STRINGS;
constexpr int LONGEST_STRING = 10, MEAN_REMOVED = 12, MOST_REMOVED = 32, LONGEST_STAY = 10, MOST_SHED = 8;
constexpr int STAYS = 50, SPARES_BARRED = 70, TAILS = 25, SPLITS = 6, TRADES = 4, CHANGES = 4;

STEP void anchor(const Rings& rings, int at) { rings.step->anchors[rings.step->anchored++] = at; }

STEP void enqueue(const Rings& rings, int at) {
    rings.step->queue[rings.step->queued++] = rings.nodes[at].route << 16 | at;
    rings.nodes[at].route = 0;
}

// Up to `count` customers after `a`.
STEP void remove(const Problem& p, const Terms& terms, const Rings& rings, int head, int a, int count) {
    Route& route = route_at(p, rings, head);
    int at = rings.nodes[a].next;
    book_leg(route, rings.nodes[a].leg, -1);
#pragma unroll 1
    for (; count > 0 && at != head; --count, at = rings.nodes[at].next) {
        book_leg(route, rings.nodes[at].leg, -1), book(p, terms, route, rings.nodes[at].place, -1), enqueue(rings, at);
    }
    link(p, terms, rings, a, at), book_leg(route, rings.nodes[a].leg, 1);
    sweep(p, terms, rings, head, a, at), account(p, terms, rings, head);
}

// One around `at`, of which a stretch may stay (Christiaens and Vanden Berghe 2020); all of the route if 0.
STEP void remove_string(const Problem& p, const Terms& terms, const Rings& rings, int at, int longest, u64 bits) {
    const int head = rings.nodes[at].route, size = route_at(p, rings, head).size;
    const int length = lesser(longest ? 1 + quarter(bits, 0, lesser(size, longest)) : size, MOST_REMOVED - rings.step->queued);
    const bool is_split = 1 < length && length < size && quarter(bits, 1, 100) < STAYS;
    const int stays = is_split ? 1 + quarter(bits, 2, lesser(size - length, LONGEST_STAY)) : 0;
    int a = rings.nodes[at].prev;
#pragma unroll 1
    for (int back = longest ? quarter(bits, 3, length + stays) : size; back && a != head; --back) a = rings.nodes[a].prev;
    touch(rings, head), anchor(rings, a);
#pragma unroll 1
    for (int half = !stays; half < 2; ++half) {
        remove(p, terms, rings, head, a, stays ? (length + half) / 2 : length);
#pragma unroll 1
        for (int k = 0; k < stays && rings.nodes[a].next != head; ++k) a = rings.nodes[a].next;
    }
}

// Strings from the routes around `seed`. Returns their number; the first anchors are where they were.
// `whole` is the chance, in percent, that the first is all of its route.
STEP int ruin(const Problem& p, const Terms& terms, const Rings& rings, const Roll& roll, int seed, const i16* near, int count, int longest, u64 dice, int whole) {
    const u64 shape = draw(dice, SHAPE);
    const int wanted = lesser(MOST_STRINGS, 1 + (quarter(shape, 0, 4096) * (4 * MEAN_REMOVED - 1 - longest) / (1 + longest) >> 12));
    const bool spares = terms.has_bars && quarter(shape, 2, 100) < SPARES_BARRED;
    int strings = 0;
#pragma unroll 1
    for (int k = -1; k < count; ++k) {
        const int at = k < 0 ? seed : roll.local[near[k]], head = rings.nodes[at].route;
        if (!head || rings.is_touched[head]) continue;
        if (spares && is_barred(p, type_of(p, terms, route_at(p, rings, head).kind), rings.nodes[seed].place)) continue;
        const bool is_whole = !strings && quarter(shape, 1, 100) < whole;
        remove_string(p, terms, rings, at, is_whole ? 0 : longest, draw(dice, STRINGS + strings));
        if (++strings == wanted || rings.step->queued >= MOST_REMOVED) break;
    }
    return strings;
}

// Two routes swap what follows `x` and `y`.
STEP void exchange(const Problem& p, const Terms& terms, const Rings& rings, int x, int y) {
    const int his = rings.nodes[x].route, hers = rings.nodes[y].route, his_first = rings.nodes[x].next, his_last = rings.nodes[his].prev;
#pragma unroll 1
    for (int side = 0; side < 2; ++side) {
        const int first = side ? his_first : rings.nodes[y].next, last = side ? his_last : rings.nodes[hers].prev;
        int a = side ? y : x;
        if (first != (side ? his : hers)) link(p, terms, rings, a, first), a = last;
        link(p, terms, rings, a, side ? hers : his);
    }
}

// The customers after `a`, through `last`.
STEP void reverse(const Problem& p, const Terms& terms, const Rings& rings, int a, int last) {
    const int stop = a, end = rings.nodes[last].next;
    while (last != stop) {
        const int before = rings.nodes[last].prev;
        link(p, terms, rings, a, last);
        a = last, last = before;
    }
    link(p, terms, rings, a, end);
}

// Removes customers after `a`, or else the last ones, while the route is overloaded. It is traced again.
STEP void shed(const Problem& p, const Terms& terms, const Rings& rings, int head, int a) {
    retrace(p, terms, rings, head);
#pragma unroll 1
    for (int turn = 0; turn < MOST_SHED && room_of(route_at(p, rings, head))[0] < 0 && rings.step->queued < MOST_QUEUED; ++turn) {
        if (rings.nodes[a].next == head) a = rings.nodes[a].prev;
        remove(p, terms, rings, head, a, 1);
    }
}

// From `drawn` on, the first type that is free and may serve `place`; or -1.
STEP int draw_kind(const Problem& p, const Terms& terms, const Rings& rings, int place, int drawn) {
#pragma unroll 1
    for (int k = 0; k < p.types; ++k) {
        const int kind = drawn + k - (drawn + k < p.types ? 0 : p.types);
        if (rings.spare[kind + 1] > 0 && !is_barred(p, type_of(p, terms, kind), place)) return kind;
    }
    return -1;
}

// Each ruined route takes a free vehicle, drawn at random, if that is larger.
STEP void enlarge(const Problem& p, const Terms& terms, const Rings& rings, int strings, int place, u64 bits) {
#pragma unroll 1
    for (int k = 0; k < lesser(strings, 4); ++k) {
        const int head = rings.nodes[rings.step->anchors[k]].route, kind = draw_kind(p, terms, rings, place, quarter(bits, k, p.types));
        if (kind < 0) continue;
        if (capacity_of(type_of(p, terms, kind), 0) > capacity_of(type_of(p, terms, route_at(p, rings, head).kind), 0)) retype(p, terms, rings, head, kind);
    }
}

STEP bool may_cross(const Terms& terms, const Rings& rings, int x, int y) {
    return !terms.is_timed || (rings.spans[x].ahead.ready <= rings.spans[rings.nodes[y].next].behind.due &&
                               rings.spans[y].ahead.ready <= rings.spans[rings.nodes[x].next].behind.due);
}

// At times two routes swap their tails or vehicles, a route splits, or it takes another vehicle.
// Returns whether the step can go on.
STEP bool reshape(const Problem& p, const Terms& terms, const Rings& rings, int strings, int empty, int place, u64 dice) {
    const u64 bits = draw(dice, MOVE);
    const int x = rings.step->anchors[0], lot = quarter(bits, 0, 100), head = rings.nodes[x].route;
    int y = strings > 1 ? rings.step->anchors[1 + quarter(bits, 1, strings - 1)] : 0, other = rings.nodes[y].route;
    if (lot < TAILS + SPLITS) {
        if (lot >= TAILS) y = other = empty;
        if (y && !terms.is_timed && quarter(bits, 2, 2)) {
            y = rings.nodes[y].next;
            reverse(p, terms, rings, other, rings.nodes[other].prev);
        }
        if (!y || !may_cross(terms, rings, x, y)) return true;
        exchange(p, terms, rings, x, y);
    } else if (lot < TAILS + SPLITS + TRADES + CHANGES && p.types > 1) {
        const int own = route_at(p, rings, head).kind;
        if (lot >= TAILS + SPLITS + TRADES) other = 0;
        const int kind = other ? route_at(p, rings, other).kind : draw_kind(p, terms, rings, place, quarter(bits, 2, p.types));
        if (kind < 0 || kind == own) return true;
#pragma unroll 1
        for (int side = 0; side <= (other > 0); ++side) retype(p, terms, rings, side ? other : head, side ? own : kind);
    } else {
        return true;
    }
    bool is_well = true;
#pragma unroll 1
    for (int side = 0; side <= (other > 0); ++side) {
        touch(rings, side ? other : head), shed(p, terms, rings, side ? other : head, side ? y : x);
        is_well = is_well && is_sound(p, terms, rings, side ? other : head);
    }
    return is_well;
}

// Orders the queue: at random, heaviest, farthest or nearest first, or by the windows.
STEP void line_up(const Problem& p, const Terms& terms, const Rings& rings, int depot, u64 dice) {
    Lists& step = *rings.step;
    const int rule = quarter(draw(dice, MANNER), 0, terms.is_timed ? 15 : 11);
#pragma unroll 1
    for (int k = 0; k < step.queued; ++k) {
        const int entry = step.queue[k], place = rings.nodes[entry & 0xffff].place;
        const Span own = visit(terms, place);
        const i64 by_window = rule == 11 ? own.ready : rule == 12 ? -own.due : own.due - own.ready;
        const i64 key = rule < 4 ? below(dice, CUSTOMERS + k, 1 << 30) : rule < 8 ? -p.demand[place] : rule < 11 ? distance(p, depot, place) * (rule == 10 ? 1 : -1) : by_window;
        int at = k;
        for (; at && step.keys[at - 1] > key; --at) step.keys[at] = step.keys[at - 1], step.queue[at] = step.queue[at - 1];
        step.keys[at] = key, step.queue[at] = entry;
    }
}
