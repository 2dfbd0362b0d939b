// Cuts each plan into parts of neighbouring routes, for an instance with a day table. Twin of kernels/day/day_cut.cu.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/day_cut.py, which explains it.
#pragma once
#include "day/rows.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

struct Listing {
    i64 count;
    i64* start;
    i64* size;
    i64* remoteness;
    i64* part_of;
};

STEP i64 rank_routes(const Problem& p, i16* row, const Listing& routes, i64 centre, i64 where) {
    i64 most{}, remotest{}, total{}, node{};
    most = -1;
    remotest = centre;
    ROLLED for (i64 route = 0, route_end = routes.count; route < route_end; ++route) {
        total = 0;
        node = 0;
        ROLLED for (i64 k = 0, k_end = routes.remoteness[route] != NO_CHOICE ? SAMPLES : 0; k < k_end; ++k) {
            node = node_at(row, routes.start[route] + ((routes.size[route] * ((where + 64 * k) & 255)) >> 8));
            total += distance(p, centre, node);
            routes.remoteness[route] = total;
        }
        if (routes.remoteness[route] != NO_CHOICE && total > most) {
            most = total;
            remotest = node;
        }
    }
    return remotest;
}

STEP i64 take_nearest(const Listing& routes) {
    i64 best{};
    best = 0;
    ROLLED for (i64 route = 0, route_end = routes.count; route < route_end; ++route) {
        best = routes.remoteness[route] < routes.remoteness[best] ? route : best;
    }
    routes.remoteness[best] = NO_CHOICE;
    return best;
}

STEP void share_pool(const Day& day, const Listing& routes, i16* near, i64 near_width, i64 otherwise) {
    i64 *stop{};
    i64 part{}, other{};
    ROLLED for (i64 node = day.p.depots, node_end = day.p.n + 1; node < node_end; ++node) {
        stop = stop_of(day, node);
        part = otherwise;
        if (routes.part_of[node] == -1) {
            ROLLED for (i64 k = near_width - 1, k_end = -1; k > k_end; --k) {
                other = i64(near[node * near_width + k]);
                part = (other && routes.part_of[other] >= 0) ? routes.part_of[other] : part;
            }
            routes.part_of[node] = -2 - part;
            routes.part_of[stop[PARTNER]] = -2 - part;
        }
    }
}

STEP void cut_row(const Problem& p, i64* memory, i16* row, i64 width, i16* near, i64 near_width, i64 parts, u64 dice, i16* pieces, i64* allowances) {
    i64 nodes{}, count{}, left{}, anchor{}, where{}, filled{}, remotest{}, stop_at{}, route{};
    i64 *spare{}, *allowed{};
    Day day{};
    Listing routes{};
    i16 *piece{};
    nodes = p.n + 1;
    spare = offset(memory, 4 * (p.n + 1));
    day = day_of(p, offset(spare, p.types), 0);
    count = 0;
    left = 0;
    ROLLED for (i64 kind = 0, kind_end = p.types; kind < kind_end; ++kind) {
        spare[kind] = vehicle_of(day, kind)[VEHICLES];
    }
    ROLLED for (i64 at = 0, at_end = width; at < at_end; ++at) {
        if (opens_route(row, at)) {
            {
                auto value0 = at;
                auto value1 = size_at(row, width, at);
                memory[count] = value0;
                memory[nodes + count] = value1;
            }
            spare[kind_at(row, at)] -= 1;
            left += memory[nodes + count];
            count += 1;
        }
    }
    routes = Listing{count, memory, offset(memory, nodes), offset(memory, 2 * nodes), offset(memory, 3 * nodes)};
    fill_words(routes.remoteness, count, 0);
    fill_words(routes.part_of, nodes, -1);
    anchor = p.depots + below(dice, 0, nodes - p.depots);
    where = below(dice, 1, 256);
    ROLLED for (i64 part = 0, part_end = parts; part < part_end; ++part) {
        piece = offset(pieces, (part * 2) * nodes);
        allowed = offset(allowances, part * p.types);
        filled = 0;
        ROLLED for (i64 kind = 0, kind_end = p.types; kind < kind_end; ++kind) {
            allowed[kind] = (greater<i64>(0, spare[kind]) + ((part + below(dice, 3 + kind, parts)) % parts)) / parts;
        }
        remotest = rank_routes(p, row, routes, anchor, where);
        if (part) {
            rank_routes(p, row, routes, remotest, where);
        }
        stop_at = left - ((left + parts - part - 1) / (parts - part));
        while (left > stop_at) {
            route = take_nearest(routes);
            filled = copy_route(piece, filled, row, width, routes.start[route]);
            allowed[kind_at(row, routes.start[route])] += 1;
            left -= routes.size[route];
            ROLLED for (i64 at = 0, at_end = routes.size[route]; at < at_end; ++at) {
                routes.part_of[node_at(row, routes.start[route] + at)] = part;
            }
        }
        pad_row(piece, filled, 2 * nodes);
    }
    share_pool(day, routes, near, near_width, below(dice, 2, parts));
    ROLLED for (i64 part = 0, part_end = parts; part < part_end; ++part) {
        piece = offset(pieces, (part * 2) * nodes);
        filled = 2 * nodes;
        ROLLED for (i64 node = p.n, node_end = p.depots - 1; node > node_end; --node) {
            if (routes.part_of[node] == -2 - part) {
                filled -= 1;
                piece[filled] = node;
            }
        }
        piece[filled - 1] = POOL;
    }
}

}
