// Best-improvement 2-opt on every route.
// In: plans (rows, width). Out: improved, the same shape with every route in its place.
// A move (i, j) reverses stops i + 1 .. j, where stop 0 is the depot. Ties go to the lowest i, then j.
// A warp per plan. Its lanes share a route's moves evenly, and a reduction picks the best.
#include "problem.cuh"

constexpr int SHORT_CELLS = 128;  // routes that fit these cells have scratch of their own, taken first

struct Route {
    u16* stops;
    int* edge;    // from each stop to the next
    i64* turned;  // what travelling all edges before each stop backwards would add; only if not symmetric
};

STEP Route take_route(const Problem& p, Arena& arena, i64 cells) {
    return {arena.take<u16>(cells), arena.take<int>(cells), arena.take<i64>(p.symmetric ? 0 : cells)};
}

STEP void measure_edges(const Problem& p, const Route& route, int size) {
    i64 carried = 0;
    for (int at = lane(); at - lane() <= size; at += WARP) {
        const int from = at <= size ? route.stops[at] : 0, to = at <= size ? route.stops[at + 1] : 0;
        const int edge = distance(p, from, to);
        if (at <= size) route.edge[at] = edge;
        if (p.symmetric) continue;
        const i64 sum = carried + running_sum(wide_distance(p, to, from) - widen(edge));
        if (at <= size) route.turned[at + 1] = sum;
        carried = from_lane(sum, WARP - 1);
    }
    __syncwarp();
}

STEP i64 change(const Problem& p, const Route& route, int i, int j) {
    const int first = distance(p, route.stops[i], route.stops[j]);
    const int second = distance(p, route.stops[i + 1], route.stops[j + 1]);
    if (p.symmetric) return first + second - route.edge[i] - route.edge[j];
    const i64 turned = route.turned[j] - route.turned[i + 1];
    return widen(first) + widen(second) - widen(route.edge[i]) - widen(route.edge[j]) + turned;
}

STEP void improve(const Problem& p, const Route& route, int size) {
    const i64 moves = (i64)size * (size - 1) / 2;
    const int laps = WARP / size, rest = WARP % size;
    while (true) {
        measure_edges(p, route, size);
        // Walking a circle of `size` points with a gap that grows each lap meets every pair once.
        i64 best = 0, best_move = 0;
        int a = lane() % size, gap = 1 + lane() / size;
        for (i64 k = lane(); k < moves; k += WARP) {
            const int b = a + gap < size ? a + gap : a + gap - size;
            const int i = lesser(a, b), j = greater(a, b) + 1;
            const i64 value = change(p, route, i, j), packed = (i64)i << 32 | j;
            if (value < best || (value == best && packed < best_move)) best = value, best_move = packed;
            a += rest, gap += laps;
            if (a >= size) a -= size, ++gap;
        }
        const i64 lowest = warp_min(best);
        if (lowest == 0) return;
        best_move = warp_min(best == lowest ? best_move : 1ll << 62);
        const int low = (best_move >> 32) + 1, high = (int)best_move;
        __syncwarp();
        FOR_LANES(k, 0, (high - low + 1) / 2) {
            const u16 stop = route.stops[low + k];
            route.stops[low + k] = route.stops[high - k];
            route.stops[high - k] = stop;
        }
        __syncwarp();
    }
}

KERNEL two_opt(Problem p, Launch launch, Rows<const i16> plans, Rows<i16> improved) {
    const int width = plans.width;
    FOR_EACH_ROW(index, launch) {
        const i16* row = plans[index];
        copy(improved[index], row, width);
        for (int start = next_where(row, 0, width, false); start < width;) {
            const int size = next_where(row, start, width, true) - start;
            if (size > (p.symmetric ? 2 : 1)) {
                Arena arena(launch);
                Route route = take_route(p, arena, SHORT_CELLS);
                if (size + 2 > SHORT_CELLS) route = take_route(p, arena, width + 2);
                if (lane() == 0) route.stops[0] = route.stops[size + 1] = 0;
                copy(route.stops + 1, row + start, size);
                improve(p, route, size);
                copy(improved[index] + start, route.stops + 1, size);
            }
            start = next_where(row, start + size, width, false);
        }
    }
}
