// The plan that ruin_recreate keeps: customers linked to their neighbours on a route. Twin of cpu_fallback/plain/links.py.
// Node v has two ports: 2v, by which a vehicle arrives, and 2v + 1, by which it leaves. An edge joins two ports.
// A step never changes the links. It lists new edges, which become links only if the step is kept.
#pragma once
#include "core/tile.cuh"

constexpr int ARRIVAL = 0, DEPARTURE = 1;  // the depot's ports, which all routes share
constexpr int NOWHERE = -0x10000;          // the place of the depot, and of a customer that the row lacks

struct alignas(16) Node {
    u16 link[2];    // for each port, the one at the other end of its edge
    int place;      // route << 16 | position, which counts from 1
    int length[2];  // of those edges
};

struct alignas(8) Route {
    u16 first;  // the port at which it arrives first; ARRIVAL if it is empty
    u16 last;   // the port from which it returns
    u16 size;
    u16 is_faulty;  // whether it breaks a rule or uses a missing road
};

struct Links {
    Node* nodes;
    Route* routes;
    i64* sums;    // of each route
    i64* so_far;  // for each node, its route's sums from the depot up to and with it
};

struct Edge {
    u16 start, end;  // ports
    int length, route;
};

// By how much one of a route's sums is past its limit, which counts as about 2**40.
STEP i64 excess(const Problem& p, int which, i64 total) {
    if (which < p.dims) return greater(total - p.capacity[which], 0ll);
    return lesser(greater(total - p.limit, 0ll), p.most_overlength) * p.length_factor;
}

STEP void attach(const Links& plan, int port, int other, int length) {
    if (port > DEPARTURE) plan.nodes[port >> 1].link[port & 1] = other, plan.nodes[port >> 1].length[port & 1] = length;
}

// For one lane.
STEP void join(const Links& plan, const Edge& edge) {
    attach(plan, edge.start, edge.end, edge.length), attach(plan, edge.end, edge.start, edge.length);
    if (edge.start <= DEPARTURE) plan.routes[edge.route].first = edge.end;
}

// Walks a route whose links have changed: turns its nodes forward, and works out all else about it.
// Returns the change in the number of faulty routes. For one lane.
STEP int follow(const Problem& p, const Links& plan, int route) {
    const Route old = plan.routes[route];
    const int sums = sums_per_route(p);
    int port = old.first, behind = DEPARTURE, place = route << 16;
    int edge = port > DEPARTURE ? plan.nodes[port >> 1].length[port & 1] : 0;
    bool is_faulty = false;
    i64 load = 0;
#pragma unroll 1
    while (port > DEPARTURE) {
        const int at = port >> 1;
        const Node node = plan.nodes[at];
        const int ahead = port & 1 ? node.link[0] : node.link[1], next_edge = port & 1 ? node.length[0] : node.length[1];
        plan.so_far[at * sums] = load += demand(p, 0, at);
        plan.nodes[at] = {{u16(behind), u16(ahead & -2)}, ++place, {edge, next_edge}};
#pragma unroll 1
        for (int which = 1; which < sums; ++which) {
            plan.so_far[at * sums + which] = plan.so_far[(behind >> 1) * sums + which] + share(p, which, at) + (which == p.dims) * edge;
        }
        is_faulty |= p.missing_roads && edge == NO_ROAD;
        behind = port | 1, port = ahead, edge = next_edge;
    }
    is_faulty |= p.missing_roads && edge == NO_ROAD;
#pragma unroll 1
    for (int which = 0; which < sums; ++which) {
        const i64 total = which ? plan.so_far[(behind >> 1) * sums + which] + (which == p.dims) * edge : load;
        plan.sums[route * sums + which] = total;
        is_faulty |= excess(p, which, total) > 0;
    }
    plan.routes[route] = {u16(old.first & -2), u16(behind), u16(place), is_faulty};
    return is_faulty - old.is_faulty;
}

// Labels a row's customers in their order, and gives each its route in `places`. For one warp.
STEP void number(const i16* row, int width, u16* label, int* places) {
    int members = 1, routes = 0;
    if (lane() == 0) label[0] = 0, places[0] = NOWHERE;
#pragma unroll 1
    for (int at = lane(); at - lane() < width; at += WARP) {
        const int customer = at < width ? row[at] : 0;
        const u32 stops = ballot(customer), opening = ballot(customer && (at == 0 || !row[at - 1]));
        const int member = members + __popc(stops & lanes_before()), route = routes + __popc(opening << (WARP - 1 - lane())) - 1;
        if (customer) label[member] = customer, places[member] = route << 16;
        members += __popc(stops), routes += __popc(opening);
    }
}

// Joins the nodes as `number` left them, and returns their cost. For one warp.
STEP i64 link_up(const Problem& p, const Links& plan, const Members& members, const int* places, int slots) {
    FOR_LANES(node, 0, members.tiled ? 1 : p.n + 1) plan.nodes[node] = {{}, NOWHERE};
    FOR_LANES(route, 0, slots) plan.routes[route] = {};
    fill(plan.so_far, 0, sums_per_route(p), 0ll);
    i64 cost = 0;
    FOR_LANES(member, 1, members.count + 1) {
        const int node = members.node(member), route = places[member] >> 16;
        const int before = places[member - 1] == places[member] ? members.node(member - 1) : 0;
        const int edge = distance(p, before, node);
        join(plan, {u16(2 * before + 1), u16(2 * node), edge, route});
        cost += edge;
        if (member < members.count && places[member + 1] == places[member]) continue;
        cost += distance(p, node, 0);
        attach(plan, 2 * node + 1, ARRIVAL, distance(p, node, 0));
    }
    __syncwarp();
    return warp_sum(cost);
}

// For a whole block.
STEP void record(const Links& plan, const Members& members, int* places) {
    FOR_THREADS(member, 1, members.count + 1) places[member] = plan.nodes[members.node(member)].place;
}

// The plan with these places: its routes in slot order, one 0 between them, padded with 0. For one warp.
STEP void write_row(const Members& members, const int* places, int slots, int* start, i16* out, int width) {
    fill(start, 0, slots, 0);
    FOR_LANES(member, 1, members.count + 1) atomicMin(&start[places[member] >> 16], -1 - (places[member] & 0xffff));
    fill<i16>(out, 0, width, 0);
#pragma unroll 1
    for (int route = lane(), filled = 0; route - lane() < slots; route += WARP) {
        const int cells = route < slots ? -start[route] : 0, end = filled + running_sum(cells);
        if (route < slots) start[route] = end - cells;
        filled = from_lane(end, WARP - 1);
    }
    __syncwarp();
    FOR_LANES(member, 1, members.count + 1) out[start[places[member] >> 16] + (places[member] & 0xffff) - 1] = members.label[member];
    __syncwarp();
}
