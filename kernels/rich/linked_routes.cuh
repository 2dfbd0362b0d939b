// A rich plan under change: each route is a ring of links through a head. Twin of cpu_fallback/rich/linked_routes.py, which
// explains the ids. A function here is for one lane, unless it says otherwise.
#pragma once
#include "rules/rules.cuh"

constexpr int MOST_QUEUED = 48, MOST_ANCHORS = 32, MOST_TOUCHED = 2 * MOST_QUEUED + 16;

struct Node {
    int next, prev, route, place, door;  // a road into it leads to `door`
    Road leg;                            // to the next
};

struct Spans {
    Span ahead, behind;  // from the depot through an id, and from an id to the end
};

// The room in each dimension follows.
struct Route {
    i64 kind, held, size, length, service, gaps, barred, cost;  // `held` is its type + 1 while it has customers
};

// Of one step. gpu_cvrp/engine/scratch.py has its size.
struct alignas(16) Lists {
    i64 cost, penalty;  // what it adds to the cost, and to the price of the required customers left out
    int missing, queued, touches, anchored;
    i64 keys[MOST_QUEUED];
    int queue[MOST_QUEUED];     // customers to place, each with its old route << 16
    u16 touched[MOST_TOUCHED];  // heads, and customers that have joined or left the pool
    u16 anchors[MOST_ANCHORS];  // ids after which any customer is tried
};
static_assert(sizeof(Lists) <= 912);

struct Rings {
    Lists* step;
    int* spare;  // vehicles, by `held`
    bool* is_touched;
    i64* routes;
    Node* nodes;
    Spans* spans;
};

// Who is in a row.
struct Roll {
    u16* local;  // each node's id, or 0
    int slots, ids;
};

// The share of worker `own` among `count`.
template <class T>
STEP T* take_own(Arena& arena, i64 entries, int own, int count) {
    const i64 bytes = (entries * (i64)sizeof(T) + 15) & -16;
    return reinterpret_cast<T*>(arena.take<char>(bytes * count) + bytes * own);
}

STEP Rings take_rings(Arena& arena, const Problem& p, int slots, int ids, int own = 0, int count = 1) {
    return {take_own<Lists>(arena, 1, own, count),  take_own<int>(arena, p.types + 1, own, count),
            take_own<bool>(arena, ids, own, count), take_own<i64>(arena, (8 + p.dims) * (slots + 1), own, count),
            take_own<Node>(arena, ids, own, count), take_own<Spans>(arena, ids, own, count)};
}

STEP Route& route_at(const Problem& p, const Rings& rings, int head) { return *reinterpret_cast<Route*>(rings.routes + (8 + p.dims) * head); }
STEP i64* room_of(Route& route) { return reinterpret_cast<i64*>(&route + 1); }

// Empty routes, with every customer in the pool. `allowed` gives the vehicles of a type. For the whole warp.
template <class Allowed>
STEP void clear(const Problem& p, const Rings& rings, const Roll& roll, Allowed allowed) {
    __syncwarp();
    FOR_LANES(at, 0, roll.ids) {
        const int own = at <= roll.slots ? at : 0;
        rings.nodes[at] = {own, own, own}, rings.is_touched[at] = false, rings.spans[at] = {};
    }
    FOR_LANES(held, 0, p.types + 1) rings.spare[held] = held ? lesser<i64>(allowed(held - 1), MOST / 2) : 0;
    fill(rings.routes, 0, (8 + p.dims) * (roll.slots + 1), 0ll);
    FOR_LANES(node, p.depots, p.n + 1) {
        if (const int at = roll.local[node]) rings.nodes[at].place = rings.nodes[at].door = node;
    }
    FOR_LANES(head, 1, roll.slots + 1) route_at(p, rings, head).kind = -1;  // until it is given one
    if (lane() == 0) {
        room_of(route_at(p, rings, 0))[0] = -1;  // the pool makes no offer
        rings.step->cost = rings.step->touches = rings.step->anchored = 0;
    }
    __syncwarp();
}

STEP void link(const Problem& p, const Terms& terms, const Rings& rings, int a, int b) {
    rings.nodes[a].leg = road(p, terms, rings.nodes[a].place, a != b ? rings.nodes[b].door : -1);
    rings.nodes[a].next = b, rings.nodes[b].prev = a;
}

// The roads out of and into the head must be linked again.
STEP void set_kind(const Problem& p, const Terms& terms, const Rings& rings, int head, int kind) {
    const Vehicle& own = type_of(p, terms, kind);
    const Span start = departure(own);
    route_at(p, rings, head).kind = kind, rings.nodes[head].place = own.depot, rings.nodes[head].door = door_of(own);
    rings.spans[head] = {{0, start.ready <= start.due ? start.ready : NEVER, start.due}, arrival(own)};
}

template <bool IS_LIMITED>
STEP void sweep_ahead(const Terms& terms, const Rings& rings, int head, int a, int b) {
    Span span = rings.spans[a].ahead;
    bool is_past = false;
#pragma unroll 1
    for (int at = rings.nodes[a].next; at != head; a = at, at = rings.nodes[at].next) {
        span = on_time(span, rings.nodes[a].leg.time, visit(terms, rings.nodes[at].place));
        if (!IS_LIMITED) span.busy = span.due = 0, is_past |= at == b;
        if (is_past && span.ready == rings.spans[at].ahead.ready) return;
        rings.spans[at].ahead = span;
    }
}

template <bool IS_LIMITED>
STEP void sweep_behind(const Terms& terms, const Rings& rings, int head, int a, int b) {
    Span span = rings.spans[b].behind;
    bool is_past = false;
#pragma unroll 1
    for (int at = rings.nodes[b].prev; at != head; at = rings.nodes[at].prev) {
        span = on_time(visit(terms, rings.nodes[at].place), rings.nodes[at].leg.time, span);
        if (!IS_LIMITED) span.busy = span.ready = 0, is_past |= at == a;
        if (is_past && span.due == rings.spans[at].behind.due) return;
        rings.spans[at].behind = span;
    }
}

// Works out the spans of a route that has changed between `a` and `b`. With no limit on its duration, only `ready`
// counts ahead and only `due` behind. A change in those soon ends at a window, and so does the sweep.
STEP void sweep(const Problem& p, const Terms& terms, const Rings& rings, int head, int a, int b) {
    if (!terms.is_timed) return;
    if (type_of(p, terms, route_at(p, rings, head).kind).max_duration < HORIZON) {
        sweep_ahead<true>(terms, rings, head, a, b), sweep_behind<true>(terms, rings, head, a, b);
    } else {
        sweep_ahead<false>(terms, rings, head, a, b), sweep_behind<false>(terms, rings, head, a, b);
    }
}

// Works out a route's sums from its links.
STEP void add_up(const Problem& p, const Terms& terms, const Rings& rings, int head) {
    Route& route = route_at(p, rings, head);
    const Vehicle& own = type_of(p, terms, route.kind);
    i64 length = rings.nodes[head].leg.distance, service = 0, room = capacity_of(own, 0);
    int gaps = rings.nodes[head].leg.gap, size = 0, barred = 0;
#pragma unroll 1
    for (int at = rings.nodes[head].next; at != head; at = rings.nodes[at].next) {
        Node& node = rings.nodes[at];
        node.route = head, ++size, length += node.leg.distance, gaps += node.leg.gap, room -= p.demand[node.place];
        service += terms.is_timed ? 0 : p.service[node.place], barred += terms.has_bars && is_barred(p, own, node.place);
    }
    route.size = size, route.length = length, route.service = service, route.gaps = gaps, route.barred = barred, room_of(route)[0] = room;
#pragma unroll 1
    for (int dim = 1; dim < p.dims; ++dim) {
        room = capacity_of(own, dim);
#pragma unroll 1
        for (int at = rings.nodes[head].next; at != head; at = rings.nodes[at].next) room -= demand(p, dim, rings.nodes[at].place);
        room_of(route)[dim] = room;
    }
}

// Adds a customer to a route's sums (1), or takes it out (-1).
STEP void book(const Problem& p, const Terms& terms, Route& route, int place, int sign) {
    route.size += sign, route.service += sign * p.service[place];
    if (terms.has_bars) route.barred += sign * is_barred(p, type_of(p, terms, route.kind), place);
#pragma unroll 1
    for (int dim = 0; dim < p.dims; ++dim) room_of(route)[dim] -= sign * demand(p, dim, place);
}

// Likewise a road.
STEP void book_leg(Route& route, const Road& leg, int sign) { route.length += sign * leg.distance, route.gaps += sign * leg.gap; }

// Books a route's cost and its vehicle.
STEP void account(const Problem& p, const Terms& terms, const Rings& rings, int head) {
    Route& route = route_at(p, rings, head);
    const i64 held = route.size ? route.kind + 1 : 0, cost = held ? route_cost(type_of(p, terms, route.kind), route.length) : 0;
    ++rings.spare[route.held], --rings.spare[held];
    rings.step->cost += cost - route.cost;
    route.held = held, route.cost = cost;
}

STEP void retrace(const Problem& p, const Terms& terms, const Rings& rings, int head) {
    add_up(p, terms, rings, head), sweep(p, terms, rings, head, head, head), account(p, terms, rings, head);
}

STEP void retype(const Problem& p, const Terms& terms, const Rings& rings, int head, int kind) {
    set_kind(p, terms, rings, head, kind);
    link(p, terms, rings, head, rings.nodes[head].next), link(p, terms, rings, rings.nodes[head].prev, head);
    retrace(p, terms, rings, head);
}

STEP bool is_sound(const Problem& p, const Terms& terms, const Rings& rings, int head) {
    Route& route = route_at(p, rings, head);
    const Vehicle& own = type_of(p, terms, route.kind);
    const int last = rings.nodes[head].prev;
    i64 faults = route.gaps + route.barred + (route.length + route.service > own.max_length);
#pragma unroll 1
    for (int dim = 0; dim < p.dims; ++dim) faults += room_of(route)[dim] < 0;
    if (terms.is_timed) faults += overtime(on_time(rings.spans[last].ahead, rings.nodes[last].leg.time, arrival(own)), own);
    return !route.size || (!faults && rings.spare[route.held] >= 0);
}

STEP void touch(const Rings& rings, int at) {
    if (!rings.is_touched[at]) rings.is_touched[at] = true, rings.step->touched[rings.step->touches++] = at;
}

// Begins a step.
STEP void forget(const Rings& rings) {
    Lists& step = *rings.step;
    while (step.touches) rings.is_touched[step.touched[--step.touches]] = false;
    step.cost = step.penalty = step.missing = step.queued = step.anchored = 0;
}

// Or 0. For the whole warp.
STEP int first_empty(const Problem& p, const Rings& rings, int slots) {
    int head = MOST;
    FOR_LANES(at, 1, slots + 1) head = route_at(p, rings, at).size ? head : lesser(head, at);
    return warp_min(head) % MOST;
}

STEP void store(const Problem& p, const Rings& rings, const Roll& roll, int head, u16* links) {
    links[roll.ids + head] = route_at(p, rings, head).kind;
    int at = head;
    do links[at] = rings.nodes[at].next;
    while ((at = rings.nodes[at].next) != head);
}

// Makes the routes and the customers changed(0..count-1) what `links` say. For the whole warp: a lane per route.
template <class Changed>
STEP void restore(const Problem& p, const Terms& terms, const Rings& rings, const Roll& roll, Changed changed, int count, const u16* links) {
    __syncwarp();
    FOR_LANES(k, 0, count) {
        if (changed(k) > roll.slots) rings.nodes[changed(k)].route = 0;
    }
    __syncwarp();
    FOR_LANES(k, 0, count) {
        const int head = changed(k);
        if (!head || head > roll.slots) continue;
        const bool is_new = route_at(p, rings, head).kind != links[roll.ids + head];
        set_kind(p, terms, rings, head, links[roll.ids + head]);
        int at = head, a = 0, b = 0;  // it differs between these two
        do {
            if (is_new || rings.nodes[at].next != links[at] || rings.nodes[at].route != head) link(p, terms, rings, at, b = links[at]), a = a ? a : at;
        } while ((at = links[at]) != head);
        if (a) add_up(p, terms, rings, head), sweep(p, terms, rings, head, a, b);
    }
    alone([&] {
        for (int k = 0; k < count; ++k) {
            if (changed(k) && changed(k) <= roll.slots) account(p, terms, rings, changed(k));
        }
        return 0;
    });
}

// For the whole warp.
STEP void write_row(const Rings& rings, const Roll& roll, const u16* links, i16* out, int width) {
    const int end = alone([&] {
        int filled = 0;
        for (int head = 1; head <= roll.slots; ++head) {
            if (links[head] != head) out[filled++] = -links[roll.ids + head];
            for (int at = links[head]; at != head; at = links[at]) out[filled++] = rings.nodes[at].place;
        }
        return filled;
    });
    fill<i16>(out, end, width, 0);
}
