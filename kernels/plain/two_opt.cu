// Best-improvement 2-opt on every route.
// In: plans (rows, width). Out: improved, the same shape with every route in its place; it may be `plans` itself.
// A move (i, j) reverses stops i + 1 .. j, where stop 0 is the depot. Ties go to the lowest i, then j.
// A warp per plan. Short routes with symmetric distances are improved side by side, as many as fit 32 cells of the
// row, with a lane for each cell. The lanes share the moves of any other route evenly.
#include "core/problem.cuh"

struct Route {
    u16* stops;
    int* edge;    // from each stop to the next
    i64* turned;  // what travelling all edges before each stop backwards would add; only if not symmetric
};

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

// Returns whether it got to the end before the `allowed` moves had been weighed.
STEP bool improve(const Problem& p, const Route& route, int size, i64& allowed) {
    const i64 moves = (i64)size * (size - 1) / 2;
    const int laps = WARP / size, rest = WARP % size;
    for (; allowed > 0; allowed -= moves) {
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
        if (lowest == 0) return true;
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
    return false;
}

// For the route of `size` stops in `row`.
STEP void improve_long(const Problem& p, const Launch& launch, const i16* row, int size, i16* out, i64& allowed) {
    Arena arena(launch);
    const Route route = {arena.take<u16>(size + 2), arena.take<int>(size + 2), arena.take<i64>(p.symmetric ? 0 : size + 2)};
    __syncwarp();
    if (lane() == 0) route.stops[0] = route.stops[size + 1] = 0;
    copy(route.stops + 1, row, size);
    if (!improve(p, route, size, allowed) && lane() == 0) set_bit(launch.unfinished, 0);
    copy(out, route.stops + 1, size);
}

// A route as a ring of lanes, of which the first has the depot.
struct Ring {
    int first, size;
    int at;  // this lane's place in it

    __device__ int after(int place) const { return place + 1 < size ? place + 1 : 0; }
};

// The least `value` of each ring, for all its lanes.
STEP int ring_min(const Ring& ring, int value) {
    int gap = 1;
#pragma unroll 1
    do {
        const int place = ring.at + gap;
        value = lesser(value, from_lane(value, gap < ring.size ? ring.first + lesser<u32>(place, place - ring.size) : lane()));
    } while (ballot((gap *= 2) < ring.size));
    return value;
}

struct Move {
    int change, other;  // the place of the edge that this lane's is paired with
};

// The best of the moves that pair this lane's edge with one up to `reach` further round its ring. The second new
// edge of a move is the first new edge of the next lane's, so a move takes one call of measure(gap, its value).
template <class Measure>
STEP Move best_move(const Ring& ring, int reach, int value, Measure measure) {
    const int next = ring.first + ring.after(ring.at), edge = measure(1, from_lane(value, next));
    Move best = {0, -1};
    int other = ring.after(ring.at), gap = 2;
#pragma unroll 1
    do {
#pragma unroll
        for (int twice = 0; twice < 2; ++twice, ++gap) {
            other = ring.after(other);
            const int partner = from_lane(value, ring.first + other), across = gap <= reach ? measure(gap, partner) : 0;
            const int change = across + from_lane(across, next) - edge - from_lane(edge, ring.first + other);
            if ((gap <= reach) & (change < best.change + (other < best.other))) best = {change, other};
        }
    } while (ballot(gap <= reach));
    return best;
}

// i * WARP + j of each ring's best move, for all its lanes; 0 if it has none.
STEP int agree_on(const Ring& ring, const Move& own) {
    const bool tied = own.change == ring_min(ring, own.change);
    const int pair = own.change ? lesser(ring.at * WARP + own.other, own.other * WARP + ring.at) : 0;
    const int any = from_lane(pair, ring.first + lowest_bit(ballot(tied) >> ring.first));
    return ballot(tied && pair < any) ? ring_min(ring, tied ? pair : MOST) : any;
}

// Returns the lane's stop at the end. The first pass reads the distances, and leaves them in `known` for the
// others: (WARP / 2, WARP), by the gap between two stops as they came and the lane of the earlier.
STEP int improve_short(const Problem& p, const Ring& ring, int stop, int* known) {
    if (!ballot(ring.size > 3)) return stop;
    int origin = ring.at;
    __syncwarp();
    Move best = best_move(ring, ring.size >> 1, stop, [&](int gap, int partner) {
        return known[(gap - 1) * WARP + lane()] = distance(p, stop, partner);
    });
    __syncwarp();
#pragma unroll 1
    while (ballot(best.change)) {
        const int pair = agree_on(ring, best), low = (pair >> 5) + 1, high = pair & 31;
        origin = from_lane(origin, low <= ring.at && ring.at <= high ? ring.first + low + high - ring.at : lane());
        best = best_move(ring, pair ? ring.size >> 1 : 0, origin, [&](int, int partner) {
            const int ahead = lesser<u32>(partner - origin, partner - origin + ring.size);
            const int cell = 2 * ahead <= ring.size ? ahead * WARP + origin : (ring.size - ahead) * WARP + partner;
            return pair ? known[ring.first + cell - WARP] : 0;
        });
    }
    return from_lane(stop, ring.first + origin);
}

KERNEL two_opt(Problem problem, Launch launch, Rows<const i16> plans, Rows<i16> improved) {
    const int width = plans.width;
    int* known = Arena(launch).take<int>(WARP / 2 * WARP);  // a long route uses the same memory
    i64 allowed = launch.moves;
    FOR_EACH_ROW(index, launch) {
        const Problem p = specialised(problem_of(problem, launch, index));
        const i16* row = plans[index];
        i16* out = improved[index];
#pragma unroll 1
        for (int at = lane() - 1; at - lane() < width;) {  // lane 0 is at a depot, or just before the row
            const int stop = lane() && at < width ? row[at] : 0;
            const u32 depots = ballot(stop == 0 && (p.symmetric || lane() < 2));
            const bool ends = p.symmetric && from_lane<int>(at + 1 >= width || !row[at + 1], WARP - 1);
            int taken = ends ? WARP : highest_bit(depots);  // lanes, which hold whole routes
            __syncwarp();
            if (taken) {
                const int first = highest_bit(depots << (WARP - 1 - lane())) - (WARP - 1 - lane());
                const u32 later = depots >> first >> 1;
                const Ring ring = lane() < taken ? Ring{first, later ? lowest_bit(later) + 1 : WARP - first, lane() - first} : Ring{lane(), 1, 0};
                const int better = improve_short(p, ring, stop, known);
                if (lane() < taken && at >= 0 && at < width) out[at] = better;
            } else {
                const int start = at - lane() + 1, size = next_where(row, start, width, true) - start;
                if (lane() == 0 && at >= 0) out[at] = 0;
                improve_long(p, launch, row + start, size, out + start, allowed);
                taken = size + 1;
            }
            at += taken;
            __syncwarp();
        }
    }
}
