// The steps of pack_loads.cu, which the rich operators share. A warp works on one instance.
#pragma once
#include "packing/unpacked.cuh"

constexpr i64 FULL_LOAD = 1ll << 40, NO_LIMIT = 1ll << 60;
constexpr double SHAVING = 1 - 0x1p-22;
constexpr int SHORT_DIGITS = 5, LEAF = 128, DEEPEST = 16;
enum Field { LIMIT, FLEET, LONGEST, USUAL_ROUTES, NEAR_SHIFT, LIMITED };

STEP double leaf_sum(const double* values, int count) {
    double sum = 0;
    int at = 0;
    if (count >= 8) {
        double eight[8];
#pragma unroll
        for (int k = 0; k < 8; ++k) eight[k] = values[k];
#pragma unroll 1
        for (at = 8; at + 8 <= count; at += 8) {
#pragma unroll
            for (int k = 0; k < 8; ++k) eight[k] += values[at + k];
        }
        sum = ((eight[0] + eight[1]) + (eight[2] + eight[3])) + ((eight[4] + eight[5]) + (eight[6] + eight[7]));
    }
#pragma unroll 1
    for (; at < count; ++at) sum += values[at];
    return sum;
}

// Adds up in NumPy's order, so that it rounds alike: halves are summed apart, down to LEAF values. For one lane.
STEP double pairwise_sum(const double* values, int count, double* left_sums) {
    for (int start = 0;;) {
        int first = 0, size = count, depth = 0, turns = 0;  // a bit for each level, set where the way went right
        for (; size > LEAF; ++depth) {
            const int half = size / 16 * 8, is_right = start >= first + half;
            first += is_right * half, size = is_right ? size - half : half, turns = 2 * turns + is_right;
        }
        double sum = leaf_sum(values + first, size);
        for (; turns & 1; turns >>= 1) sum = left_sums[depth--] + sum;
        if (!depth) return sum;
        left_sums[depth] = sum, start = first + size;
    }
}

// One dimension of the demands. Those in float32 lose their rounding error, unless all are short decimals.
STEP void read_loads(const Form& form, const Values& demands, i64 instance, int dim, double* loads) {
    bool is_long = false;
    FOR_LANES(node, 0, form.nodes) {
        const double load = dim < form.dims ? value_of(form, demands, instance, node * form.dims + dim) : node > 0;
        loads[node] = load;
        if (demands.kind == PRINTED32 || demands.kind == FLOAT32) {
            is_long |= rounded(form.powers, load, greater(SHORT_DIGITS - 1 - magnitude(form.powers, load), 0)) != load;
        }
    }
    if (ballot(is_long)) FOR_LANES(node, 0, form.nodes) loads[node] *= SHAVING;
    __syncwarp();
}

struct Scaled {
    i64 capacity;
    double scale;
};

// The capacity comes close to FULL_LOAD. One far above the total demand would only cost the demands their precision.
STEP Scaled scale_loads(const Form& form, const double* loads, int count, double limit, double* left_sums, i64* demand) {
    double heaviest = 0, total = 0;
    FOR_LANES(node, 0, count) heaviest = greater(heaviest, loads[node]);
    heaviest = warp_largest(heaviest);
    if (lane() == 0 && limit > 1000 * heaviest) total = pairwise_sum(loads, count, left_sums);
    total = warp_largest(total);
    if (limit > 1000 * heaviest) limit = lesser(limit, total > 0 ? 1000 * total : 1.0);
    const double largest = greater(limit, heaviest);
    const int places = finest_digits(form.powers, largest, FULL_LOAD);
    const i64 factor = greater(1ll, FULL_LOAD / greater(1ll, floored(form.powers, largest, places, NO_LIMIT)));
    FOR_LANES(node, 0, count) demand[node] = floored(form.powers, loads[node], places, NO_LIMIT) * factor;
    __syncwarp();
    return {floored(form.powers, limit, places, NO_LIMIT) * factor, shifted(form.powers, factor, places)};
}

// How many customers fit one vehicle, lightest first.
STEP int most_stops(const i64* demand, int nodes, i64 capacity) {
    int count = 0;
    FOR_LANES(customer, 1, nodes) {
        const i64 own = demand[customer];
        i64 load = 0;
        for (int other = 1; other < nodes; ++other) load += demand[other] < own + (other <= customer) ? demand[other] : 0;
        count += load <= capacity;
    }
    return warp_sum(count);
}

// Fills `order`. Returns twice the median reach of the customers that have a road from the depot.
STEP int order_customers(int nodes, const double* weight, const int* reach, i16* order) {
    int roads = 0, twice_median = 0;
    FOR_LANES(customer, 1, nodes) roads += reach[customer] < NO_ROAD;
    roads = warp_sum(roads);
    FOR_LANES(customer, 1, nodes) {
        const i64 own = bits_of(weight[customer]);
        int before = 0, farther = 0;
        for (int other = 1; other < nodes; ++other) {
            const bool is_farther = reach[other] + (other < customer) > reach[customer];
            farther += is_farther;
            before += bits_of(weight[other]) + is_farther > own;
        }
        order[before] = customer;
        const int rank = nodes - 1 - farther;  // from 1, for the nearest
        twice_median += reach[customer] * ((rank == (roads + 1) / 2) + (rank == lesser(roads / 2 + 1, roads)));
    }
    return warp_sum(twice_median);
}

// One instance of a surveyed block, with the limits for which it is packed.
struct Source {
    i64 instance;
    const double *xy, *service, *rules;
    int digits;
    double max_stops, max_length;
};

// One instance's rows of the outputs.
struct Loads {
    i64 *demand, *capacity, *service;
    i16* order;
    double* scales;
    i64* numbers;
};

struct Work {
    double *weight, *loads, *left_sums;
    int* reach;
};

// With room for `count` weights and loads.
STEP Work work_of(const Launch& launch, int count) {
    Arena arena(launch);
    return {arena.take<double>(count), arena.take<double>(count), arena.take<double>(DEEPEST), arena.take<int>(count)};
}

// Returns twice the median distance from the first node.
STEP int pack_row(const Form& form, const Values& demands, const Values& distances, const Source& source, const Loads& out, const Work& work) {
    const int nodes = form.nodes, n = nodes - 1;
    const double scale = power(form.powers, source.digits);
    const bool limited = source.max_length != infinity();
    __syncwarp();
    FOR_LANES(node, 0, nodes) {
        work.weight[node] = 0;
        work.reach[node] = to_edge(length_between(form, distances, source.xy, source.instance, 0, node), scale);
        out.service[node] = limited && form.has_service ? (i64)(source.service[node] * scale + 0.5) : 0;
    }
    int stops = n;
    double routes = 0;
    for (int dim = 0; dim < form.dims + form.limits_stops; ++dim) {
        i64 *own = out.demand + dim * nodes, total = 0;
        read_loads(form, demands, source.instance, dim, work.loads);
        const double limit = dim < form.dims ? source.rules[CAPACITY + dim] : source.max_stops;
        const Scaled scaled = scale_loads(form, work.loads, nodes, limit, work.left_sums, own);
        const double divisor = greater(scaled.capacity, 1ll);
        FOR_LANES(node, 0, nodes) work.weight[node] += own[node] / divisor, total += own[node];
        routes = greater(routes, warp_sum(total) / divisor);
        stops = lesser(stops, most_stops(own, nodes, scaled.capacity));
        if (lane() == 0) out.capacity[dim] = scaled.capacity, out.scales[dim] = scaled.scale;
    }
    __syncwarp();
    const int twice_median = order_customers(nodes, work.weight, work.reach, out.order);
    if (lane() == 0) {
        i64* own = out.numbers;
        own[LIMIT] = limited ? floored(form.powers, source.max_length, source.digits, NO_LIMIT) : NO_LIMIT;
        own[FLEET] = lesser((i64)source.rules[VEHICLES], (i64)greater(1, n));
        own[LONGEST] = lesser(stops + 2, greater(1, n));
        own[USUAL_ROUTES] = (i64)lesser(1.25 * routes, (double)n) + 8;
        own[NEAR_SHIFT] = greater(0, highest_bit(twice_median) - 13), own[LIMITED] = limited;
    }
    return twice_median;
}
