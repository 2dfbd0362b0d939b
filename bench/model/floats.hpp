// What the instructions for floating point and for conversions compute.
#pragma once
#include <cfenv>

#include "arithmetic.hpp"

template <class T>
using Values = std::array<T, 32>;

inline bool is_floating(const Instruction& in) { return (in.op >= FSEL && in.op <= FSETP) || (in.op >= I2F && in.op <= DSETP); }

inline Values<double> doubles(const Issue& it, const Operand& x) {
    auto bits = it.read_wide(x);
    EACH_LANE bits[l] = (bits[l] & ~(u64(x.inverted) << 63)) ^ u64(x.negated) << 63;
    return bits_as<Values<double>>(bits);
}

// With FTZ, the smallest count as 0.
inline Values<float> singles(const Issue& it, const Operand& x) {
    Lanes bits = it.raw(x);
    EACH_LANE bits[l] = (bits[l] & ~(u32(x.inverted) << 31)) ^ u32(x.negated) << 31;
    if (it.in.has(FTZ)) EACH_LANE bits[l] &= bits[l] & 0x7f800000 ? ~0u : 1u << 31;
    return bits_as<Values<float>>(bits);
}

template <class T>
void compare_floats(const Issue& it, const Values<T>& a, const Values<T>& b) {
    compare(it, lanes_where([&](int l) { return a[l] < b[l]; }), lanes_where([&](int l) { return a[l] == b[l]; }),
            lanes_where([&](int l) { return a[l] > b[l]; }));
}

// For fmin and fmax: whether to take the first operand, and whether both are not a number.
inline void choose_double(const Issue& it, const Values<double>& a, const Values<double>& b) {
    const bool least = it.in.has(MIN);
    it.set(it.in.operands[0], lanes_where([&](int l) { return std::isnan(b[l]) || (least ? a[l] < b[l] : a[l] > b[l]); }));
    it.set(it.in.operands[1], lanes_where([&](int l) { return std::isnan(a[l]) && std::isnan(b[l]); }));
}

inline double whole(const Instruction& in, double value) {
    return in.has(TRUNC) ? std::trunc(value) : in.has(FLOOR) ? std::floor(value) : std::nearbyint(value);
}

inline void from_integer(const Issue& it) {
    const Instruction& in = it.in;
    const Lanes word = it.raw(in.operands[1]);
    const auto wide = it.read_wide(in.operands[1]);
    const auto exact = [&](int l) -> long double {
        if (in.has(S64) || in.has(U64)) return in.has(S64) ? (long double)i64(wide[l]) : wide[l];
        if (in.has(S16) || in.has(U16)) return int(extended(word[l], 16, in.has(S16)));
        return in.has(U32) ? i64(word[l]) : int(word[l]);
    };
    if (in.has(F64)) it.write_wide(in.operands[0], [&](int l) { return bits_as<u64>(double(exact(l))); });
    else it.write(in.operands[0], [&](int l) { return bits_as<u32>(float(exact(l))); });
}

inline void to_integer(const Issue& it) {
    const Instruction& in = it.in;
    const auto wide = doubles(it, in.operands[1]);
    const auto narrow = singles(it, in.operands[1]);
    const auto within = [&](int l, double least, double most) { return std::clamp(whole(in, in.has(F64) ? wide[l] : narrow[l]), least, most); };
    if (in.has(U64)) it.write_wide(in.operands[0], [&](int l) { return u64(within(l, 0, 0x1p64 - 2048)); });
    else if (in.has(S64)) it.write_wide(in.operands[0], [&](int l) { return u64(i64(within(l, -0x1p63, 0x1p63 - 1024))); });
    else it.write(in.operands[0], [&](int l) { return i64(in.has(U32) ? within(l, 0, 0x1p32 - 1) : within(l, -0x1p31, 0x1p31 - 1)); });
}

// First guesses at a reciprocal or a root, of which those for a double read and write its upper half.
inline void estimate(const Issue& it) {
    const Instruction& in = it.in;
    const Lanes word = it.raw(in.operands[1]);
    it.write(in.operands[0], [&](int l) -> u32 {
        const double upper = bits_as<double>(u64(word[l]) << 32);
        if (in.has(RCP)) return bits_as<u32>(1 / bits_as<float>(word[l]));
        return bits_as<u64>(1 / (in.has(RCP64H) ? upper : std::sqrt(upper))) >> 32;
    });
}

inline void on_singles(const Issue& it) {
    const Operand* o = it.in.operands;
    const auto a = singles(it, o[1]), b = singles(it, o[2]), c = singles(it, o[3]);
    const auto result = [&](auto value) { it.write(o[0], [&](int l) { return bits_as<u32>(float(value(l))); }); };
    switch (it.in.op) {
        case FSEL: return it.write(o[0], [&](int l) { return bits_as<Lanes>(it.test(o[3]) >> l & 1 ? a : b)[l]; });
        case FMUL: return result([&](int l) { return a[l] * b[l]; });
        case FFMA: return result([&](int l) { return std::fma(a[l], b[l], c[l]); });
        case FSETP: return compare_floats(it, b, c);
        default: return it.write_wide(o[0], [&](int l) { return bits_as<u64>(double(a[l])); });
    }
}

inline void on_doubles(const Issue& it) {
    const Operand* o = it.in.operands;
    const auto a = doubles(it, o[1]), b = doubles(it, o[2]), c = doubles(it, o[3]);
    const auto result = [&](auto value) { it.write_wide(o[0], [&](int l) { return bits_as<u64>(double(value(l))); }); };
    switch (it.in.op) {
        case DADD: return result([&](int l) { return a[l] + b[l]; });
        case DMUL: return result([&](int l) { return a[l] * b[l]; });
        case DFMA: return result([&](int l) { return std::fma(a[l], b[l], c[l]); });
        case FRND: return result([&](int l) { return whole(it.in, a[l]); });
        case DSETP: return it.in.has(MIN) || it.in.has(MAX) ? choose_double(it, b, c) : compare_floats(it, b, c);
        default: return it.write(o[0], [&](int l) { return bits_as<u32>(float(a[l])); });
    }
}

inline void floating_point(const Issue& it) {
    const Instruction& in = it.in;
    std::fesetround(in.has(RP) ? FE_UPWARD : in.has(RM) ? FE_DOWNWARD : FE_TONEAREST);
    if (in.op == I2F) from_integer(it);
    else if (in.op == F2I) to_integer(it);
    else if (in.op == MUFU) estimate(it);
    else if (in.op <= FSETP || (in.op == F2F && !in.has(NARROWS))) on_singles(it);
    else on_doubles(it);
    std::fesetround(FE_TONEAREST);
}
