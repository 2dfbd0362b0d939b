// Floats read as the decimals that they print as. Twin of cpu_fallback/packing/decimals.py.
// gpu_cvrp/model/decimals.py does the same for one instance. `powers` is its table of the powers of ten.
// Each lane works by itself here.
#pragma once
#include "core/warp.cuh"

constexpr int WIDEST_EXPONENT = 280;
constexpr double LEAST_FLOAT32 = 0x1p-126;  // a device flushes those below to 0

STEP i64 bits_of(double value) { return __double_as_longlong(value); }
STEP double power(const double* powers, int exponent) { return powers[exponent + WIDEST_EXPONENT]; }

// floor(log10(value)). The binary exponent gives it, or one less.
STEP int magnitude(const double* powers, double value) {
    value = value > 1e-250 ? lesser(value, 1e250) : 1e-250;
    const int least = ((int)(bits_of(value) >> 52) - 1023) * 78913 >> 18;
    return least + (value >= power(powers, least + 1));
}

// value * 10**places, rounded only once.
STEP double shifted(const double* powers, double value, int places) {
    return places >= 0 ? value * power(powers, places) : value / power(powers, -places);
}

STEP double rounded(const double* powers, double value, int places) {
    return shifted(powers, rint(shifted(powers, value, places)), -places);
}

// The shortest decimal that reads back as the float32 `value`.
STEP double printed(const double* powers, double value) {
    const int places = 5 - magnitude(powers, fabs(value));
#pragma unroll 1
    for (int more = 0; more < 4 && fabs(value) >= LEAST_FLOAT32; ++more) {
        const double candidate = rounded(powers, value, places + more);
        if ((float)candidate == (float)value) return candidate;
    }
    return value;
}

// The most decimals that keep `largest` within `ceiling`.
STEP int finest_digits(const double* powers, double largest, double ceiling) {
    return largest > 0 ? magnitude(powers, ceiling / greater(largest, 1e-200)) : 0;
}

STEP bool has_digits(const double* powers, double value, int digits) {
    const double scaled = value * power(powers, digits);
    return fabs(scaled - rint(scaled)) <= 1e-14 * scaled;
}

// What a * b lost in being rounded to `product`, exactly (Dekker 1971).
STEP double product_remainder(double a, double b, double product) {
    const double wide_a = 134217729.0 * a, high_a = wide_a - (wide_a - a), low_a = a - high_a;
    const double wide_b = 134217729.0 * b, high_b = wide_b - (wide_b - b), low_b = b - high_b;
    return high_a * high_b - product + high_a * low_b + low_a * high_b + low_a * low_b;
}

// floor(value * 10**places), at most `most`, where the value counts to 15 digits.
STEP i64 floored(const double* powers, double value, int places, i64 most) {
    if (value == rint(value) && places >= 0 && value * power(powers, places) < 1e15) {
        return lesser((i64)(value * power(powers, places)), most);
    }
    const int own_places = 14 - magnitude(powers, value);
    const double product = shifted(powers, value, own_places), digits = rint(product), rest = product - digits;
    const double remainder = own_places >= 0 ? product_remainder(value, power(powers, own_places), product) : 0.0;
    const i64 whole = (i64)digits + (rest == 0.5 && remainder > 0) - (rest == -0.5 && remainder < 0);
    const int gap = places - own_places;
    const i64 step = (i64)power(powers, lesser(gap < 0 ? -gap : gap, 18));
    return lesser(gap < 0 ? whole / step : lesser(whole, most / step + 1) * step, most);
}
