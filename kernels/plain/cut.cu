// Cuts each plan into parts of neighbouring routes, with about as many customers in each.
// In: plans (rows, width) that serve each customer at most once, within the fleet and `longest`.
// Out: pieces (rows * parts, >= 2 * (n / parts + longest)), and allowances: the most routes for each piece.
// The first part grows around a random customer, each later one around the route farthest from it.
// Ties go to the lowest route. A warp per plan and a lane per route.
#include "core/problem.cuh"
#include "core/rng.cuh"

constexpr i64 TAKEN = 1ll << 62;

struct Listing {
    i64* keys;  // distance << 15 | route, or TAKEN; each is used by one lane only
    int* start;
    u16* size;
};

// The stop `where` 256ths along a route.
STEP int sample(const i16* row, const Listing& routes, int route, int where) {
    return row[routes.start[route] + (routes.size[route] * where >> 8)];
}

STEP int farthest_from(const Problem& p, const i16* row, const Listing& routes, int count, int anchor, int where) {
    i64 best = 0;
    FOR_LANES(route, 0, count) {
        if (routes.keys[route] == TAKEN) continue;
        const int stop = sample(row, routes, route, where);
        best = greater(best, ((i64)distance(p, anchor, stop) << 15) + stop);
    }
    return warp_max(best) & 0x7fff;
}

STEP void rank_routes(const Problem& p, const i16* row, const Listing& routes, int count, int centre, int where) {
    FOR_LANES(route, 0, count) {
        if (routes.keys[route] == TAKEN) continue;
        i64 gap = 0;
        for (int third = 0; third < 3; ++third) {
            gap += distance(p, centre, sample(row, routes, route, (where + 85 * third) & 255));
        }
        routes.keys[route] = (gap << 15) + route;
    }
}

STEP int take_nearest(const Listing& routes, int count) {
    i64 best = TAKEN;
    FOR_LANES(route, 0, count) best = lesser(best, routes.keys[route]);
    const int route = warp_min(best) & 0x7fff;
    if (route % WARP == lane()) routes.keys[route] = TAKEN;
    return route;
}

KERNEL cut(Problem problem, Launch launch, Rows<const i16> plans, i64 parts, i64 key, Rows<i16> pieces, i64* allowances) {
    Arena arena(launch);
    const Listing routes = {arena.take<i64>(problem.n), arena.take<int>(problem.n), arena.take<u16>(problem.n)};
    FOR_EACH_ROW(index, launch) {
        const Problem p = problem_of(problem, launch, index);
        const i16* row = plans[index];
        const u64 dice = draw(key, index);
        const int count = find_routes(row, plans.width, routes.start, routes.size);
        int left = 0;
        FOR_LANES(route, 0, count) routes.keys[route] = 0, left += routes.size[route];
        left = warp_sum(left);
        const int anchor = 1 + below(dice, 0, p.n), where = below(dice, 1, 256);
        const int spare = p.fleet - count, turn = below(dice, 2, parts);
        for (int part = 0; part < parts; ++part) {
            i16* out = pieces[index * parts + part];
            fill<i16>(out, 0, pieces.width, 0);
            const int centre = part ? farthest_from(p, row, routes, count, anchor, where) : anchor;
            rank_routes(p, row, routes, count, centre, where);
            const int stop_at = left - (left + (int)parts - part - 1) / ((int)parts - part);
            int filled = 0, taken = 0;
            for (; left > stop_at; ++taken) {
                const int route = take_nearest(routes, count);
                copy(out + filled, row + routes.start[route], routes.size[route]);
                filled += routes.size[route] + 1;
                left -= routes.size[route];
            }
            if (lane() == 0) allowances[index * parts + part] = taken + (spare + (part + turn) % (int)parts) / (int)parts;
        }
        __syncwarp();
    }
}
