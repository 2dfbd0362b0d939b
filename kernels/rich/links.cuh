// A rich plan that one lane changes, in which each route is a ring of links through a head.
// Twin of cpu_fallback/rich/links.py, which explains the ids, and of linked_segments.py.
// A function here is for one lane, unless it says otherwise.
#pragma once
#include "rules/trips.cuh"

struct Link {
    int next, prev, route;
    int node, end_node;  // a road leaves from the first and reaches the second
    Road leg;            // to the next id
};

// The room for each total follows, before any distance.
struct LinkedRoute {
    i64 kind, held, size, length, gaps;  // `held` is its type + 1 while it has customers
};

struct LinkedRoutes {
    int* spare;  // vehicles, by `held`
    i64* routes;
    Link* links;
    char* segments;  // for each id, its prefixes and its suffixes
    int segment_bytes;
    int slots;  // heads. The id of a node follows from their number
};

constexpr int ROUTE_WORDS = sizeof(LinkedRoute) / 8;

STEP int id_of(const Problem& p, const LinkedRoutes& plan, int node) { return node >= p.depots ? plan.slots + 1 + node : 0; }
STEP int id_count(const Problem& p, const LinkedRoutes& plan) { return plan.slots + p.n + 2; }
STEP char* segments_of(const LinkedRoutes& plan, int at) { return plan.segments + at * plan.segment_bytes; }
STEP i64* room_of(LinkedRoute& route) { return reinterpret_cast<i64*>(&route + 1); }

STEP LinkedRoute& route_at(const Rules& rules, const LinkedRoutes& plan, int head) {
    return *reinterpret_cast<LinkedRoute*>(plan.routes + (ROUTE_WORDS + rules.totals) * head);
}

// Empty routes, with every customer left out. For the whole warp.
STEP LinkedRoutes new_routes(const Problem& p, const Rules& rules, Arena& arena) {
    const int slots = p.n + 1, ids = 2 * slots + 1, words = (ROUTE_WORDS + rules.totals) * (slots + 1), bytes = link_bytes(rules);
    const LinkedRoutes plan = {arena.take<int>(p.types + 1), arena.take<i64>(words), arena.take<Link>(ids), arena.take<char>((i64)ids * bytes), bytes, slots};
    __syncwarp();
    FOR_LANES(at, 0, ids) {
        const int head = at <= slots ? at : 0, node = greater(0, at - slots - 1);
        plan.links[at] = {head, head, head, node, node};
    }
    FOR_LANES(held, 0, p.types + 1) plan.spare[held] = held ? lesser<i64>(type_of(rules, held - 1)[AVAILABLE], MOST / 2) : 0;
    FOR_LANES(at, 0, words) plan.routes[at] = at == ROUTE_WORDS ? -1 : 0;  // route 0 has room for nobody
    __syncwarp();
    return plan;
}

STEP void link(const Problem& p, const Rules& rules, const LinkedRoutes& plan, int a, int b) {
    plan.links[a].leg = road(p, rules, plan.links[a].node, a != b ? plan.links[b].end_node : -1);
    plan.links[a].next = b, plan.links[b].prev = a;
}

// Works out the segments of a route that has changed between `a` and `b`. Past the change, a sweep ends at the first
// segment that stays as it was.
STEP void sweep(const Rules& rules, const LinkedRoutes& plan, int head, int a, int b) {
    each_rule(rules, [&](auto rule) {
        auto segment = rule.prefix(segments_of(plan, a));
        bool is_past = false;
#pragma unroll 1
        for (int before = a, at = plan.links[a].next; at != head; before = at, at = plan.links[at].next) {
            segment = rule.join(rule.driven(segment, plan.links[before].leg.time), rule.stop(node_of(rules, plan.links[at].node)));
            if ((is_past |= at == b) > rule.put_prefix(segments_of(plan, at), segment)) break;
        }
        segment = rule.suffix(segments_of(plan, b)), is_past = false;
#pragma unroll 1
        for (int at = plan.links[b].prev; at != head; at = plan.links[at].prev) {
            segment = rule.join(rule.driven(rule.stop(node_of(rules, plan.links[at].node)), plan.links[at].leg.time), segment);
            if ((is_past |= at == a) > rule.put_suffix(segments_of(plan, at), segment)) break;
        }
    });
}
