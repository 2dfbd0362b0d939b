// Distances and rule violations. Twin of cpu_fallback/core/problem.py.
// The record and the constants are explained in gpu_cvrp/model/records/problem.py.
#pragma once
#include "core/warp.cuh"

constexpr int NO_ROAD = 1 << 29;
constexpr int DENSE_NODES = 2500;
constexpr int STRAIN_BITS = 20;
constexpr i64 MAX_PRICED_STRAIN = 1 << 22;
constexpr i64 MAX_WEIGHT = 1ll << 40;
constexpr i64 OUT_OF_RANGE = -1;
constexpr i64 INFEASIBLE = 1ll << 61;
constexpr i64 NO_CHOICE = 1ll << 62;
constexpr i64 IMPASSABLE = 1ll << 42;  // a missing road, in sums over many edges

struct Problem {
    const int* matrix;
    const int* transposed;
    const double* xy;
    const i64* demand;
    const i64* capacity;
    const i64* service;
    const i16* order;
    const i64* rules;
    i64 limit, length_factor, most_overlength;
    double xy_scale;
    int xy_step, n, dims, fleet;
    i16 longest, usual_routes, near_shift, types, depots;
    bool dense, symmetric, limited, missing_roads, curved;
};
static_assert(sizeof(Problem) <= 128, "NVRTC copies a larger one through local memory");

// One instance of a batch.
struct alignas(16) Member {
    Problem problem;
    i64 first_node;  // its first row in a table of neighbours
};
static_assert(sizeof(Member) == 144, "MEMBER in gpu_cvrp/model/records/problem.py has this size");

#ifndef PLAIN
#define PLAIN 0
#define BATCH 0
#define CURVED 0
#define SWITCHES 0
#endif

// With BATCH, each row has an instance of its own, and the kernel's Problem only bounds their sizes.
STEP const Member& member_of(const Launch& launch, i64 row) { return launch.members[(u32)row / (u32)launch.rows_each]; }
STEP Problem problem_of(const Problem& only, const Launch& launch, i64 row) { return BATCH ? member_of(launch, row).problem : only; }

STEP Rows<const i16> near_of(Rows<const i16> near, const Launch& launch, i64 row) {
    return {near[BATCH ? member_of(launch, row).first_node : 0], near.width};
}

// With PLAIN, a kernel is compiled for a symmetric matrix and one capacity, and the other rules fold away.
STEP Problem specialised(Problem p) {
    if (PLAIN) p.dims = 1, p.dense = p.symmetric = true, p.limited = p.missing_roads = false;
    return p;
}

// Compiled without fused multiply-add, every operation from here on rounds exactly as it does on a CPU.
// The arc over a chord of a sphere of diameter 1, as gpu_cvrp/model/sphere.py explains it.
STEP double arc(double dx, double dy, double dz) {
    const double square = dx * dx + dy * dy + dz * dz, chord = sqrt(square);
    if (square <= 1.0 / 1024) return chord * (1 + square * (1.0 / 6 + square * (3.0 / 40)));
    const double s = square <= 0.25 ? square : greater(0.0, (1 - chord) / 2);
    double sum = 1;
#pragma unroll
    for (int k = 14; k; --k) sum = 1 + s * ((2.0 * k - 1) * (2 * k - 1) / (2 * k * (2 * k + 1))) * sum;
    return square <= 0.25 ? chord * sum : 1.5707963267948966 - 2 * sqrt(s) * sum;
}

STEP int distance(const Problem& p, int a, int b) {
    if (p.dense) return p.matrix[a * (p.n + 1) + b];
    if (CURVED && p.curved) {
        const double *from = p.xy + 3 * a, *to = p.xy + 3 * b;
        return (int)(arc(from[0] - to[0], from[1] - to[1], from[2] - to[2]) * p.xy_scale + 0.5) * p.xy_step;
    }
    const double dx = p.xy[2 * a] - p.xy[2 * b];
    const double dy = p.xy[2 * a + 1] - p.xy[2 * b + 1];
    return (int)(sqrt(dx * dx + dy * dy) * p.xy_scale + 0.5) * p.xy_step;
}

// distance(p, a, b), read from b's row: for many a and one b, the lanes then share cache lines.
STEP int distance_into(const Problem& p, int a, int b) {
    if (p.symmetric) return distance(p, b, a);
    return p.transposed[b * (p.n + 1) + a];
}

STEP i64 widen(int edge) { return edge == NO_ROAD ? IMPASSABLE : edge; }
STEP i64 wide_distance(const Problem& p, int a, int b) { return widen(distance(p, a, b)); }

STEP i64 demand(const Problem& p, int dim, int customer) { return p.demand[dim * (p.n + 1) + customer]; }

// A route's sums are its loads, and its length with service time if that is limited.
STEP int sums_per_route(const Problem& p) { return p.dims + p.limited; }

// What a customer adds to one of them, apart from its detour.
STEP i64 share(const Problem& p, int which, int customer) {
    return which < p.dims ? demand(p, which, customer) : p.service[customer];
}

// Rounded up, so that it is 0 only where the rule holds.
STEP i64 load_strain(i64 excess) { return (greater(excess, 0ll) + (1 << STRAIN_BITS) - 1) >> STRAIN_BITS; }

STEP i64 length_strain(const Problem& p, i64 length) {
    return load_strain(lesser(greater(length - p.limit, 0ll), p.most_overlength) * p.length_factor);
}

// Of added strain, in distance units, at the highest weight.
STEP i64 price(i64 strain) { return lesser(strain, MAX_PRICED_STRAIN) * (MAX_WEIGHT >> STRAIN_BITS); }

// The position of the first entry from `at` on that is 0 (or, if not `zero`, a customer); else `width`.
STEP int next_where(const i16* row, int at, int width, bool zero) {
    for (; at < width; at += WARP) {
        const u32 found = ballot(at + lane() < width && (row[at + lane()] == 0) == zero);
        if (found) return at + lowest_bit(found);
    }
    return width;
}

// Lists where each route of a row starts and how many stops it has. Returns their number.
STEP int find_routes(const i16* row, int width, int* start, u16* size) {
    int count = 0, ended = 0;
    for (int at = lane(); at - lane() < width; at += WARP) {
        const bool stop = at < width && row[at];
        const bool opens = stop && (at == 0 || !row[at - 1]), closes = stop && (at + 1 == width || !row[at + 1]);
        const u32 opening = ballot(opens), closing = ballot(closes);
        if (opens) start[count + __popc(opening & lanes_before())] = at;
        __syncwarp();
        const int route = ended + __popc(closing & lanes_before());
        if (closes) size[route] = at + 1 - start[route];
        count += __popc(opening);
        ended += __popc(closing);
    }
    __syncwarp();
    return count;
}

// The stop at `at` and the one before it, for a warp that reads a row 32 entries at a time.
// Past the end of the row, and in place of a number out of range, the stop is the depot.
struct Leg {
    int from, to;
    bool out_of_range;
};

template <class T>
STEP Leg read_leg(const Problem& p, const T* row, int at, int width, int& carried) {
    const T value = at < width ? row[at] : 0;
    const bool out_of_range = value < 0 || value > p.n;
    const int to = out_of_range ? 0 : (int)value;
    const int before = __shfl_up_sync(ALL_LANES, to, 1);
    const int from = lane() ? before : carried;
    carried = from_lane(to, WARP - 1);
    return {from, to, out_of_range};
}
