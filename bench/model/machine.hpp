// Decoded instructions, as sass.py writes them, and the state of a warp.
#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <vector>

using i64 = int64_t;
using u64 = uint64_t;
using u32 = uint32_t;
using Lanes = std::array<u32, 32>;

// sass.py reads these two lists. Memory runs from LD to QSPC, and control from BRA on.
enum Op {
    MOV, S2R, CS2R, LDC, R2UR, IADD3, IMAD, LEA, LOP3, PLOP3, SHF, ISETP, SEL, IMNMX, IABS, PRMT, SGXT, BMSK, P2R, R2P,
    FSEL, FMUL, FFMA, FSETP, POPC, FLO, BREV, I2F, F2I, F2F, FRND, MUFU, DADD, DMUL, DFMA, DSETP, VOTE, REDUX, SHFL, MATCH,
    LD, LDG, LDS, LDL, ST, STG, STS, STL, ATOM, ATOMS, ATOMG, RED, QSPC,
    BRA, BRX, BPT, CALL, RET, BSSY, BSYNC, BREAK, BMOV, WARPSYNC, BAR, EXIT, NOP
};
enum Modifier {
    UNIFORM, X, WIDE, HI, U32, S32, U64, S64, SX32, L, W, EX, AND, OR, XOR, EQ, NE, LT, LE, GT, GE, U8, S8, U16, S16,
    B64, B128, SH, UP, DOWN, BFLY, ALL, DIV, CONV, RP, RM, F64, RCP, MIN, MAX, CLEAR,
    UNORDERED, FTZ, TRUNC, FLOOR, RCP64H, NARROWS
};

enum Kind { REGISTER, PREDICATE, IMMEDIATE, CONSTANT, CONVERGENCE };
enum Special { THREAD = 1, BLOCK, LANE, SHARED_WINDOW };
constexpr int RZ = 255, URZ = 320, PT = 7, UPT = 15;
constexpr u32 EVERY_LANE = ~0u;
constexpr u64 SHARED_BASE = 1ull << 40;  // where generic pointers see shared memory
constexpr int LOCAL_BYTES = 1024;        // a thread's stack

struct Operand {
    i64 kind, index, negated, inverted, value, scale, uniform;  // `negated` addresses have a 32-bit register; `inverted` floats are absolute
};

struct Instruction {
    i64 op, modifiers, guard, guard_inverted, count;
    i64 stall, writes, reads, waits;  // the scheduling that ptxas encoded; the last three name scoreboards
    Operand operands[8];
    bool has(Modifier modifier) const { return modifiers >> modifier & 1; }
    const Operand& last() const { return operands[count - 1]; }
};

struct Timing {
    i64 shared, l1, l2, far_l2, memory, generic, constant, shuffle, reduction, match, special, fp64, branch, barrier, block_start;
    i64 integer_interval, wide_interval, special_interval, fp64_interval, unit_interval;
    i64 l2_interval, far_interval, memory_interval, near_l2_kb, l2_kb;
    i64 scheduler_code_kb, common_code_kb, code_miss, unhidden_percent;
};

// Lanes that are at the same instruction.
struct Strand {
    enum { RUNS = -1, AT_WARPSYNC = 16, AT_BARRIER };
    u32 lanes;
    int pc, waits_at;  // one of the above, or the convergence barrier of a BSYNC
};

struct Warp {
    Lanes registers[URZ + 2];
    u32 predicates[16], convergence[16], alive;
    std::vector<Strand> strands;  // the last one runs
    int block, index, slot;
    char* shared;
    std::vector<char> local;
    i64 issued, free, fetched, scoreboard[6];  // when it last issued, when its stall count ends, and when its code is there
    int cause[6];
};

[[noreturn]] inline void fail(const std::string& why) { throw std::runtime_error(why); }

template <class To, class From>
To bits_as(From from) {
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

#define EACH_LANE for (int l = 0; l < 32; ++l)

// One instruction of one warp: reads operands for all lanes, and writes results for the active ones.
struct Issue {
    const Instruction& in;
    Warp& warp;
    const char* constants;
    u32 active;

    Lanes raw(const Operand& x, int word = 0) const {
        if (x.kind == REGISTER) return warp.registers[x.index + word];
        Lanes out;
        if (x.kind == CONSTANT) out.fill(*reinterpret_cast<const u32*>(constants + x.value + 4 * word));
        else out.fill(x.value >> 32 * word);
        return out;
    }
    Lanes read(const Operand& x) const {
        Lanes out = raw(x);
        if (x.negated | x.inverted) EACH_LANE out[l] = ~out[l] + x.negated;
        return out;
    }
    std::array<u64, 32> read_wide(const Operand& x) const {
        const Lanes low = raw(x), high = raw(x, 1);
        std::array<u64, 32> out;
        EACH_LANE out[l] = low[l] | u64(high[l]) << 32;
        return out;
    }
    u32 test(const Operand& x) const { return warp.predicates[x.index] ^ -u32(x.inverted); }

    template <class F>
    void write(const Operand& x, F value, int word = 0) const {
        if (x.index == RZ || x.index == URZ) return;
        Lanes result;
        EACH_LANE result[l] = value(l);
        Lanes& target = warp.registers[x.index + word];
        EACH_LANE target[l] = active >> l & 1 ? result[l] : target[l];
    }
    template <class F>
    void write_wide(const Operand& x, F value) const {
        u64 result[32];
        EACH_LANE result[l] = value(l);
        write(x, [&](int l) { return result[l]; });
        write(x, [&](int l) { return result[l] >> 32; }, 1);
    }
    void set(const Operand& x, u32 bits) const {
        u32& target = warp.predicates[x.index];
        if (x.index != PT && x.index != UPT) target = (target & ~active) | (bits & active);
    }
};

template <class F>
u32 lanes_where(F holds) {
    u32 bits = 0;
    EACH_LANE bits |= u32(bool(holds(l))) << l;
    return bits;
}
