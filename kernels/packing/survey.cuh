// The steps of survey.cu, which rich_survey.cu shares. A warp works on one instance.
#pragma once
#include "packing/unpacked.cuh"

constexpr double MAX_MAGNITUDE = 1e15, HUGE_FLEET = 0x1p31, LEAST_NO_ROAD = 999999;
constexpr double MAX_EDGE = 0x1p27, MAX_EDGE_BESIDE_NO_ROAD = 0x1p24;

struct Given {
    Values coords, depot, distances, demands, capacity, vehicles, max_stops, max_length, service_time;
};

// What a pass over some numbers has found.
struct Extent {
    double largest;  // of those that are finite
    int flags;
};

STEP int flag_if_any(bool holds, int flag) { return ballot(holds) ? flag : 0; }

STEP int read_coords(const Form& form, const Given& given, i64 instance, double* xy) {
    bool is_faulty = false;
    FOR_LANES(at, 0, 2 * form.nodes) {
        const Values values = at < given.coords.skipped ? given.depot : given.coords;
        xy[at] = value_of(form, values, instance, at);
        is_faulty |= !(fabs(xy[at]) <= MAX_MAGNITUDE);
    }
    return flag_if_any(is_faulty, FAULTY);
}

// Loads or service times. The first `at_depots` of them must be 0. They go to `out` unless that is null.
STEP Extent read_amounts(const Form& form, const Values& values, i64 instance, int at_depots, int count, double* out) {
    double largest = 0;
    bool is_faulty = false;
    FOR_LANES(at, 0, count) {
        double value = stored(values, instance, at);
        if (out) out[at] = value = meant(form, values, value);
        is_faulty |= !(value >= 0 && value <= (at < at_depots ? 0 : MAX_MAGNITUDE));
        largest = greater(largest, value);
    }
    return {warp_largest(largest), flag_if_any(is_faulty, FAULTY)};
}

STEP int read_rules(const Form& form, const Given& given, i64 instance, double* rules) {
    const double vehicles = stored(given.vehicles, instance, 0), stops = stored(given.max_stops, instance, 0);
    const double length = value_of(form, given.max_length, instance, 0);
    if (lane() == 0) {
        rules[VEHICLES] = lesser(vehicles, HUGE_FLEET), rules[MAX_STOPS] = lesser(stops, HUGE_FLEET);
        rules[MAX_LENGTH] = length > MAX_MAGNITUDE ? infinity() : length;
    }
    bool is_sound = vehicles >= 1 && stops >= 1 && length >= 0;
    FOR_LANES(dim, 0, form.dims) {
        rules[CAPACITY + dim] = value_of(form, given.capacity, instance, dim);
        is_sound &= rules[CAPACITY + dim] >= 0;
    }
    return flag_if_any(!is_sound, FAULTY);
}

// The diagonal is checked, but is no edge.
STEP Extent read_matrix(const Form& form, const Values& distances, i64 instance) {
    double largest = 0;
    bool is_faulty = false, lacks_roads = false, has_fractions = false;
    for (int a = 0; a < form.nodes; ++a) {
        FOR_LANES(b, 0, form.nodes) {
            const double value = stored(distances, instance, a * form.nodes + b), edge = a == b ? 0 : value;
            is_faulty |= !(value >= 0);
            lacks_roads |= edge == infinity();
            has_fractions |= edge != floor(edge);
            if (edge != infinity()) largest = greater(largest, edge);
        }
    }
    largest = meant(form, distances, warp_largest(largest));
    const int flags = flag_if_any(is_faulty, FAULTY) | flag_if_any(lacks_roads, MISSING_ROADS);
    const bool is_whole = !ballot(has_fractions) || form.rounds;
    return {largest, flags | (is_whole ? WHOLE_COSTS : 0) | (largest >= LEAST_NO_ROAD ? IRREGULAR : 0)};
}

struct Range {
    double least, most;
    __device__ double farthest(double from) const { return greater(from - least, most - from); }
};

// Flips the bits of a negative number, so that all order as integers. It is its own inverse.
STEP i64 in_order(i64 bits) { return bits ^ (bits >> 63 & 0x7fffffffffffffffll); }

STEP Range range_of(const double* axis, int nodes) {
    i64 least = in_order(bits_of(axis[0])), most = least;
    FOR_LANES(node, 0, nodes) {
        least = lesser(least, in_order(bits_of(axis[2 * node])));
        most = greater(most, in_order(bits_of(axis[2 * node])));
    }
    return {__longlong_as_double(in_order(warp_min(least))), __longlong_as_double(in_order(warp_max(most)))};
}

// A length that has as many finest digits as the longest edge or `longest_other` has. Only a node that is far from a
// corner of the bounding box can have an edge that costs a decimal.
STEP Extent read_points(const Form& form, const double* xy, double longest_other) {
    const Range x = range_of(xy, form.nodes), y = range_of(xy + 1, form.nodes);
    const double side = greater(x.most - x.least, y.most - y.least);
    const double least = greater(as_rounded(form, side), longest_other);
    const double room = 0.999 * MAX_EDGE / power(form.powers, finest_digits(form.powers, least, MAX_EDGE));
    const double safe = least > 0 ? greater(room - (form.rounds ? 0.5 : 0), 0.0) : 0;
    double square = 0;
    for (int node = lane(); node - lane() < form.nodes; node += WARP) {
        const int own = lesser(node, form.nodes - 1);
        const double dx = x.farthest(xy[2 * own]), dy = y.farthest(xy[2 * own + 1]);
        for (u32 rest = ballot(own == node && dx * dx + dy * dy > safe * safe); rest; rest &= rest - 1) {
            const int suspect = node - lane() + lowest_bit(rest);
            FOR_LANES(other, 0, form.nodes) square = greater(square, square_between(xy, suspect, other));
        }
    }
    const double longest = greater(least, as_rounded(form, sqrt(warp_largest(square))));
    return {longest, form.rounds ? WHOLE_COSTS | (side <= 1 ? DOUBTFUL : 0) : 0};
}

// The fewest decimals that hold each of `count` values exactly, or `finest` if that is not enough.
template <class Value>
STEP int fewest_digits(const Form& form, int count, int finest, Value value_at) {
    int digits = lesser(0, finest), first = 0;
    while (first < count && digits < finest) {
        const double value = first + lane() < count ? value_at(first + lane()) : 0;
        const int before = digits;
        while (digits < finest && ballot(value != infinity() && !has_digits(form.powers, value, digits))) ++digits;
        first = digits > before ? 0 : first + WARP;
    }
    return digits;
}

STEP bool has_whole_lengths(const Form& form, const double* xy) {
    bool has_fractions = false;
    for (int a = 0; a < form.nodes; ++a) {
        FOR_LANES(b, 0, a) has_fractions |= sqrt(square_between(xy, a, b)) != floor(sqrt(square_between(xy, a, b)));
    }
    return !ballot(has_fractions);
}

// Lengths beside the distances that an instance's integers must hold, such as its service times.
struct Others {
    const double* values;
    int size;
    double largest;
};

struct Digits {
    int flags, digits;
};

// Of a sound instance's distances. `edges` is from `read_matrix`, if there is one.
STEP Digits find_digits(const Form& form, const Values& distances, const double* xy, i64 instance, Extent edges, const Others& others) {
    const int nodes = form.nodes;
    edges = form.has_matrix ? Extent{as_rounded(form, edges.largest), edges.flags} : read_points(form, xy, others.largest);
    int flags = edges.flags;
    const double ceiling = flags & MISSING_ROADS ? MAX_EDGE_BESIDE_NO_ROAD : MAX_EDGE;
    const int finest = finest_digits(form.powers, greater(edges.largest, others.largest), ceiling);
    if (nodes > DENSE_NODES || (finest < 0 && form.rounds && !form.has_matrix)) flags |= IRREGULAR;
    const int digits = fewest_digits(form, flags & (WHOLE_COSTS | IRREGULAR) ? 0 : nodes * nodes, finest, [&](int at) {
        return length_between(form, distances, xy, instance, at / nodes, at % nodes);
    });
    if (!form.has_matrix && !(flags & (WHOLE_COSTS | IRREGULAR)) && !digits && has_whole_lengths(form, xy)) flags |= WHOLE_COSTS;
    if (digits || flags & MISSING_ROADS) flags &= ~WHOLE_COSTS;
    const int count = digits == finest ? 0 : others.size;
    return {flags, greater(digits, fewest_digits(form, count, finest, [&](int at) { return others.values[at]; }))};
}

// One instance's rows of the outputs.
struct Surveyed {
    double *xy, *service, *rules;
};

struct Reading {
    int flags;
    double slowest;  // service time
    Extent matrix;
};

// Fills `out`.
STEP Reading read_given(const Form& form, const Given& given, i64 instance, int depots, const Surveyed& out) {
    int flags = read_rules(form, given, instance, out.rules);
    if (form.has_coords) flags |= read_coords(form, given, instance, out.xy);
    const Extent demands = read_amounts(form, given.demands, instance, depots * form.dims, form.nodes * form.dims, nullptr);
    const Values& times = given.service_time;
    const int idle = form.has_clock ? 0 : depots * times.step;
    const Extent service = read_amounts(form, times, instance, idle, form.nodes * form.has_service, out.service);
    FOR_LANES(depot, 0, form.has_service && !times.step ? depots : 0) out.service[depot] = 0;
    const Extent matrix = form.has_matrix ? read_matrix(form, given.distances, instance) : Extent{};
    __syncwarp();
    flags |= demands.flags | service.flags | (matrix.flags & FAULTY);
    return {flags | (demands.largest < 1 && 1 < out.rules[CAPACITY] ? DOUBTFUL : 0), service.largest, matrix};
}

// Of a plain instance.
STEP Others service_that_counts(const Form& form, const Surveyed& out, double slowest) {
    const bool counts = form.has_service && out.rules[MAX_LENGTH] != infinity();
    return {out.service, form.nodes * counts, counts ? slowest : 0};
}
