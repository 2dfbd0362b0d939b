// What the instructions for integers, predicates and the exchange between lanes compute.
#pragma once
#include "machine.hpp"

// The operands after the result and its carries.
inline const Operand* sources(const Instruction& in) {
    const Operand* first = in.operands + 1;
    while (first->kind == PREDICATE) ++first;
    return first;
}

// A negated term is its complement plus one, which matters for the carry.
inline u64 term(const Operand& x, u32 value) { return x.negated | x.inverted ? u64(u32(~value)) + x.negated : value; }

inline void write_sum(const Issue& it, const u64 (&sum)[32]) {
    const Operand* out = it.in.operands;
    for (int k = 1; out[k].kind == PREDICATE; ++k) it.set(out[k], lanes_where([&](int l) { return sum[l] >> (31 + k); }));
    it.write(out[0], [&](int l) { return sum[l]; });
}

inline void add(const Issue& it) {
    const Operand* s = sources(it.in);
    const Lanes a = it.raw(s[0]), b = it.raw(s[1]), c = it.raw(s[2]);
    const u32 first = it.in.has(X) ? it.test(s[3]) : 0, second = it.in.has(X) ? it.test(s[4]) : 0;
    u64 sum[32];
    EACH_LANE sum[l] = term(s[0], a[l]) + term(s[1], b[l]) + term(s[2], c[l]) + (first >> l & 1) + (second >> l & 1);
    write_sum(it, sum);
}

inline void shift_and_add(const Issue& it) {
    const Instruction& in = it.in;
    const Operand* s = sources(in);
    const bool funnel = in.has(HI) && !in.has(SX32);
    const Lanes low = it.raw(s[0]), addend = it.raw(s[1]), high = it.raw(s[2]);
    const u32 carry = in.has(X) ? it.test(in.last()) : 0, by = s[2 + funnel].value, word = in.has(HI) ? 32 : 0;
    u64 sum[32];
    EACH_LANE {
        const u64 wide = funnel ? u64(high[l]) << 32 | low[l] : u64(i64(int(low[l])));
        sum[l] = term(s[0], wide << by >> word) + term(s[1], addend[l]) + (carry >> l & 1);
    }
    write_sum(it, sum);
}

inline void multiply_and_add(const Issue& it) {
    const Instruction& in = it.in;
    const Operand *out = in.operands, *s = sources(in);
    const Lanes a = it.read(s[0]), b = it.read(s[1]);
    const u32 carry = in.has(X) ? it.test(in.last()) : 0;
    if (!in.has(WIDE) && !in.has(HI)) {
        const Lanes c = it.read(s[2]);
        return it.write(out[0], [&](int l) { return a[l] * b[l] + c[l] + (carry >> l & 1); });
    }
    const auto c = it.read_wide(s[2]);
    unsigned __int128 sum[32];
    EACH_LANE {
        sum[l] = in.has(U32) ? u64(a[l]) * b[l] : u64(i64(int(a[l])) * int(b[l]));
        sum[l] += s[2].negated | s[2].inverted ? ~c[l] : c[l];
        sum[l] += s[2].negated + (carry >> l & 1);
    }
    if (out[1].kind == PREDICATE) it.set(out[1], lanes_where([&](int l) { return sum[l] >> 64; }));
    if (in.has(HI)) it.write(out[0], [&](int l) { return u64(sum[l]) >> 32; });
    else it.write_wide(out[0], [&](int l) { return u64(sum[l]); });
}

inline u32 looked_up(u32 table, u32 a, u32 b, u32 c) {
    u32 out = 0;
    for (int k = 0; k < 8; ++k) out |= (k & 4 ? a : ~a) & (k & 2 ? b : ~b) & (k & 1 ? c : ~c) & -(table >> k & 1);
    return out;
}

inline void logic(const Issue& it) {
    const Operand* o = it.in.operands + (it.in.operands[0].kind == PREDICATE);
    const Lanes a = it.read(o[1]), b = it.read(o[2]), c = it.read(o[3]);
    Lanes out;
    EACH_LANE out[l] = looked_up(o[4].value, a[l], b[l], c[l]);
    if (o != it.in.operands) it.set(o[-1], lanes_where([&](int l) { return out[l]; }) | it.test(it.in.last()));
    it.write(o[0], [&](int l) { return out[l]; });
}

inline void funnel_shift(const Issue& it) {
    const Instruction& in = it.in;
    const Lanes low = it.read(in.operands[1]), count = it.read(in.operands[2]), high = it.read(in.operands[3]);
    const u32 most = in.has(U64) || in.has(S64) ? 64 : 32, word = in.has(HI) ? 32 : 0;
    const bool wraps = in.has(W), left = in.has(L), is_signed = in.has(S32) || in.has(S64);
    it.write(in.operands[0], [&](int l) {
        const u32 by = wraps ? count[l] & (most - 1) : std::min(count[l], most);
        const u64 x = u64(high[l]) << 32 | low[l];
        if (!left && is_signed) return u64(i64(x) >> std::min(by, 63u)) >> word;
        return by == 64 ? 0 : (left ? x << by : x >> by) >> word;
    });
}

inline void compare(const Issue& it, u32 less, u32 equal, u32 greater) {
    const Instruction& in = it.in;
    u32 holds = (in.has(LT) || in.has(LE) || in.has(NE) ? less : 0) | (in.has(EQ) || in.has(LE) || in.has(GE) ? equal : 0) |
                (in.has(GT) || in.has(GE) || in.has(NE) ? greater : 0);
    if (in.has(UNORDERED)) holds |= ~(less | equal | greater);
    if (in.has(EX)) holds = (holds & ~equal) | (it.test(in.operands[5]) & equal);
    const u32 other = it.test(in.operands[4]);
    for (int k = 0; k < 2; ++k, holds = ~holds) {
        it.set(in.operands[k], in.has(AND) ? holds & other : in.has(OR) ? holds | other : holds ^ other);
    }
}

inline u32 permuted(u32 low, u32 high, u32 selectors) {
    u32 out = 0;
    for (int k = 0; k < 4; ++k, selectors >>= 4) {
        const u32 byte = (u64(high) << 32 | low) >> 8 * (selectors & 7) & 255;
        out |= (selectors & 8 ? (byte >> 7) * 255 : byte) << 8 * k;
    }
    return out;
}

inline u32 extended(u32 value, u32 bits, bool is_signed) {
    if (bits >= 32 || bits == 0) return bits ? value : 0;
    return is_signed ? int(value << (32 - bits)) >> (32 - bits) : value << (32 - bits) >> (32 - bits);
}

inline void shuffle(const Issue& it) {
    const Instruction& in = it.in;
    if (it.active != it.warp.alive) fail("a shuffle in a diverged warp");
    const Lanes values = it.raw(in.operands[2]), lane = it.read(in.operands[3]), limits = it.read(in.operands[4]);
    int source[32];
    it.set(in.operands[0], lanes_where([&](int l) {
        const int by = lane[l] & 31, segment = limits[l] >> 8 & 31, limit = (l & segment) | (limits[l] & 31 & ~segment);
        const int from = in.has(UP) ? l - by : in.has(DOWN) ? l + by : in.has(BFLY) ? l ^ by : (l & segment) | (by & ~segment);
        const bool valid = in.has(UP) ? from >= limit : from <= limit;
        source[l] = valid ? from : l;
        return valid;
    }));
    it.write(in.operands[1], [&](int l) { return values[source[l]]; });
}

// Votes and reductions, whose result may go to a uniform register.
inline void agree(Issue it) {
    const Instruction& in = it.in;
    const u32 voters = it.active;
    u32 result = 0;
    if (in.op == VOTE) {
        result = it.test(in.last()) & voters;
    } else {
        const Lanes values = it.read(in.last());
        const u32 sign = in.has(S32) ? 1u << 31 : 0;
        result = values[__builtin_ctz(voters)];
        for (u32 rest = in.op == REDUX ? voters & (voters - 1) : 0; rest; rest &= rest - 1) {
            const u32 x = values[__builtin_ctz(rest)];
            if (in.has(MIN) || in.has(MAX)) result = ((x ^ sign) < (result ^ sign)) == in.has(MIN) ? x : result;
            else result = in.has(OR) ? result | x : result + x;
        }
    }
    if (in.has(UNIFORM) || in.op != VOTE) it.active = EVERY_LANE;
    if (in.operands[0].kind == REGISTER) it.write(in.operands[0], [&](int) { return result; });
    if (in.op == VOTE) it.set(in.operands[in.count - 2], -u32(in.has(ALL) ? result == voters : result != 0));
}

inline void load_constant(const Issue& it) {
    const Instruction& in = it.in;
    const Lanes at = it.warp.registers[in.operands[1].index];
    const auto load = [&](int l) {
        u64 value = 0;
        if (it.active >> l & 1) std::memcpy(&value, it.constants + in.operands[1].value + int(at[l]), 8);
        return value;
    };
    const u32 bits = in.has(U8) || in.has(S8) ? 8 : in.has(U16) || in.has(S16) ? 16 : 32;
    if (in.has(B64)) it.write_wide(in.operands[0], load);
    else it.write(in.operands[0], [&](int l) { return extended(load(l), bits, in.has(S8) || in.has(S16)); });
}

inline u32 special(const Warp& warp, i64 which, int lane) {
    const u32 values[] = {0, u32(32 * warp.index + lane), u32(warp.block), u32(lane), SHARED_BASE >> 32};
    return values[which];
}

// The instructions that read up to three values, lane by lane.
inline void elementwise(const Issue& it) {
    const Instruction& in = it.in;
    const Operand* o = in.operands;
    const Lanes a = it.read(o[1]), b = it.read(o[2]), c = it.read(o[3]);
    const u32 sign = in.has(U32) ? 0 : 1u << 31, chosen = o[3].kind == PREDICATE ? it.test(o[3]) : 0;
    const auto result = [&](auto value) { it.write(o[0], value); };
    switch (in.op) {
        case MOV: return result([&](int l) { return a[l]; });
        case SEL: return result([&](int l) { return chosen >> l & 1 ? a[l] : b[l]; });
        case IMNMX: return result([&](int l) { return ((a[l] ^ sign) < (b[l] ^ sign)) == (chosen >> l & 1) ? a[l] : b[l]; });
        case IABS: return result([&](int l) { return a[l] >> 31 ? -a[l] : a[l]; });
        case PRMT: return result([&](int l) { return permuted(a[l], c[l], b[l]); });
        case SGXT: return result([&](int l) { return extended(a[l], b[l], sign); });
        case BMSK: return result([&](int l) { return ((1ull << std::min(32u, b[l])) - 1) << std::min(32u, a[l]); });
        case POPC: return result([&](int l) { return __builtin_popcount(a[l]); });
        case FLO: return result([&](int l) { return a[l] ? __builtin_clz(a[l]) ^ (in.has(SH) ? 0 : 31) : -1; });
        case BREV: return result([&](int l) { return lanes_where([&](int bit) { return a[l] >> (31 - bit) & 1; }); });
        case MATCH: return result([&](int l) { return lanes_where([&](int k) { return a[k] == a[l]; }) & it.active; });
        case ISETP: {
            const u32 less = lanes_where([&](int l) { return (b[l] ^ sign) < (c[l] ^ sign); });
            const u32 equal = lanes_where([&](int l) { return b[l] == c[l]; });
            return compare(it, less, equal, ~less & ~equal);
        }
        case P2R:
            return result([&](int l) {
                const u32 bits = lanes_where([&](int k) { return k < PT && it.warp.predicates[k] >> l & 1; });
                return (b[l] & ~c[l]) | (bits & c[l]);
            });
        case R2P:
            for (int k = 0; k < PT; ++k) {
                if (b[0] >> k & 1) it.set({PREDICATE, k}, lanes_where([&](int l) { return a[l] >> (k + 8 * o[1].scale) & 1; }));
            }
            return;
        default: fail("no rule for this instruction");
    }
}

inline void compute(const Issue& it) {
    const Operand* o = it.in.operands;
    switch (it.in.op) {
        case IADD3: return add(it);
        case LEA: return shift_and_add(it);
        case IMAD: return multiply_and_add(it);
        case LOP3: return logic(it);
        case SHF: return funnel_shift(it);
        case SHFL: return shuffle(it);
        case LDC: return load_constant(it);
        case VOTE: case REDUX: case R2UR: return agree(it);
        case S2R: return it.write(o[0], [&](int l) { return special(it.warp, o[1].value, l); });
        case CS2R: return it.write_wide(o[0], [](int) { return 0; });
        case PLOP3: {
            const u32 a = it.test(o[2]), b = it.test(o[3]), c = it.test(o[4]);
            it.set(o[0], looked_up(o[5].value, a, b, c));
            return it.set(o[1], looked_up(o[6].value, a, b, c));
        }
        default: return elementwise(it);
    }
}
