// Reads a block of instances that is not packed. Twin of cpu_fallback/packing/unpacked.py.
// The records and the constants are explained in gpu_cvrp/model/records/unpacked.py.
#pragma once
#include "packing/decimals.cuh"
#include "core/problem.cuh"

enum Kind { CONSTANT, PRINTED32, FLOAT32, FLOAT64, INT64, INT32, INT16, UINT16, UINT8 };
enum Rule { VEHICLES, MAX_STOPS, MAX_LENGTH, CAPACITY };
enum Fact { FLAGS, DIGITS, DEPOTS };
enum Flag { FAULTY = 1, DOUBTFUL = 2, IRREGULAR = 4, WHOLE_COSTS = 8, MISSING_ROADS = 16 };
constexpr int OPEN_ROUTES = 32, ANY_PICKUP = 64, DELIVERIES_FIRST = 128;
constexpr int WINDOWS_BIND = 256, PICKUPS_BIND = 512, ORDER_BINDS = 1024, RICH = 2048, WIDE_TIMES = 4096;
enum Clock { SPEED, LATEST_END };

struct Values {
    const void* data;
    double constant;
    int kind, stride, step, skipped;
};

struct Form {
    const double* powers;
    int nodes, dims;
    bool has_coords, has_matrix, has_service, limits_stops, rounds;
    int depots;
    bool has_clock, has_windows, has_pickups;
};

STEP double infinity() { return __longlong_as_double(0x7ffll << 52); }

// Of numbers that are at least 0, whose bits are in the same order as they are.
STEP double warp_largest(double value) { return __longlong_as_double(warp_max(bits_of(fabs(value)))); }

// The smallest go by their bits, since a conversion would flush them to 0.
STEP double from_float32(u32 bits) {
    if (bits & 0x7f800000) return __int_as_float(bits);
    return (int)(bits & 0x7fffff) * (bits >> 31 ? -0x1p-149 : 0x1p-149);
}

// Value `at` of an instance. A float32 is still the binary fraction that it is.
STEP double stored(const Values& values, i64 instance, int at) {
    if (at < values.skipped) return 0;
    const i64 index = instance * values.stride + (at - values.skipped) * values.step;
    const int kind = values.kind;
    if (kind == CONSTANT) return values.constant;
    if (kind <= FLOAT32) return from_float32(static_cast<const u32*>(values.data)[index]);
    if (kind == FLOAT64) return static_cast<const double*>(values.data)[index];
    if (kind == INT64) return static_cast<const i64*>(values.data)[index];
    if (kind == INT32) return static_cast<const int*>(values.data)[index];
    if (kind == UINT8) return (int)static_cast<const unsigned char*>(values.data)[index];
    const int word = static_cast<const i16*>(values.data)[index];
    return kind == INT16 ? word : word & 0xffff;
}

STEP double meant(const Form& form, const Values& values, double value) {
    return values.kind == PRINTED32 ? printed(form.powers, value) : value;
}

STEP double value_of(const Form& form, const Values& values, i64 instance, int at) {
    return meant(form, values, stored(values, instance, at));
}

STEP double as_rounded(const Form& form, double length) { return form.rounds ? floor(length + 0.5) : length; }

STEP double square_between(const double* xy, int a, int b) {
    const double dx = xy[2 * a] - xy[2 * b], dy = xy[2 * a + 1] - xy[2 * b + 1];
    return dx * dx + dy * dy;
}

// The distance from a to b in the instance's own units; infinite where there is no road.
STEP double length_between(const Form& form, const Values& distances, const double* xy, i64 instance, int a, int b) {
    if (a == b) return 0;
    if (!form.has_matrix) return as_rounded(form, sqrt(square_between(xy, a, b)));
    return as_rounded(form, value_of(form, distances, instance, a * form.nodes + b));
}

STEP double service_at(const Form& form, const double* service, int node) { return form.has_service ? service[node] : 0; }

// When a customer opens, or when a vehicle is loaded and can leave its depot.
STEP double start_at(const Form& form, const double* windows, const double* service, int depots, int node) {
    const double opens = form.has_windows ? windows[2 * node] : 0;
    return node < depots ? opens + service_at(form, service, node) : opens;
}

// Infinite if no route could reach it.
STEP double close_at(const Form& form, const double* windows, double latest_end, int node) {
    return form.has_windows && windows[2 * node + 1] <= latest_end ? windows[2 * node + 1] : infinity();
}

// A length as the other operators see it.
STEP int to_edge(double length, double scale) { return length == infinity() ? NO_ROAD : (int)(length * scale + 0.5); }
