// Branches, and how the diverged lanes of a warp meet again.
#pragma once
#include "machine.hpp"

// Gives some lanes of the running strand a place of their own.
inline void divert(Warp& warp, u32 lanes, int pc, int waits_at) {
    warp.strands.back().lanes &= ~lanes;
    if (!warp.strands.back().lanes) warp.strands.pop_back();
    warp.strands.push_back({lanes, pc, waits_at});
}

// Joins strands that have all arrived, and picks one to run. Returns whether the warp is at a block barrier.
inline bool reconverge(Warp& warp) {
    auto& strands = warp.strands;
    const auto drop = [&](auto which) { strands.erase(std::remove_if(strands.begin(), strands.end(), which), strands.end()); };
    drop([](const Strand& strand) { return !strand.lanes; });
    for (size_t k = 0; k < strands.size(); ++k) {
        const Strand waiting = strands[k];
        if (waiting.waits_at == Strand::RUNS) continue;
        const auto is_here = [&](const Strand& other) { return other.waits_at == waiting.waits_at && other.pc == waiting.pc; };
        u32 here = 0;
        for (const Strand& other : strands) here |= is_here(other) ? other.lanes : 0;
        const u32 awaited = waiting.waits_at < Strand::AT_WARPSYNC ? warp.convergence[waiting.waits_at] : EVERY_LANE;
        if (awaited & warp.alive & ~here) continue;
        if (here & ~awaited && k + 1 < strands.size()) continue;  // a function that others have called is using its barrier
        drop(is_here);
        strands.push_back({here, waiting.pc, Strand::RUNS});
        return waiting.waits_at == Strand::AT_BARRIER;
    }
    const auto runs = std::find_if(strands.rbegin(), strands.rend(), [](const Strand& s) { return s.waits_at == Strand::RUNS; });
    if (runs == strands.rend()) fail("the lanes of a warp wait for each other");
    std::iter_swap(runs, strands.rbegin());
    return false;
}

// The running strand already points at the next instruction. Returns as `reconverge` does.
inline bool steer(const Issue& it) {
    const Instruction& in = it.in;
    const Operand* o = in.operands;
    Warp& warp = it.warp;
    const Strand strand = warp.strands.back();
    u32 lanes = it.active & (in.count && o[0].kind == PREDICATE ? it.test(o[0]) : EVERY_LANE);
    if (in.has(DIV) ? strand.lanes == warp.alive : in.has(CONV) && strand.lanes != warp.alive) lanes = 0;
    if (!lanes) return false;
    switch (in.op) {
        case BRA: case CALL: divert(warp, lanes, in.last().value, Strand::RUNS); return false;
        case BRX:  // through a table, so each lane has a target of its own
            while (lanes) {
                const Lanes targets = it.raw(o[0]);
                const u32 first = targets[__builtin_ctz(lanes)], same = lanes & lanes_where([&](int l) { return targets[l] == first; });
                for (Strand& other : warp.strands) other.lanes &= ~same;
                warp.strands.push_back({same, int(strand.pc + (int(first) + o[1].value) / 16), Strand::RUNS});
                lanes &= ~same;
            }
            break;
        case BPT: fail("a trap");
        case RET: divert(warp, lanes, it.raw(o[0])[__builtin_ctz(lanes)] / 16, Strand::RUNS); return false;
        case BSSY: warp.convergence[o[0].index] = lanes; return false;
        case BREAK: warp.convergence[in.last().index] &= ~lanes; return false;
        case BMOV:
            if (o[0].kind == CONVERGENCE) warp.convergence[o[0].index] = it.raw(o[1])[__builtin_ctz(lanes)];
            else it.write(o[0], [&](int) { return warp.convergence[o[1].index]; });
            if (in.has(CLEAR)) warp.convergence[o[1].index] = 0;
            return false;
        case BSYNC: divert(warp, lanes, strand.pc, o[0].index); break;
        case WARPSYNC: divert(warp, lanes, strand.pc, Strand::AT_WARPSYNC); break;
        case BAR: divert(warp, lanes, strand.pc, Strand::AT_BARRIER); break;
        case EXIT: warp.alive &= ~lanes, warp.strands.back().lanes &= ~lanes; break;
        default: return false;
    }
    return warp.alive && reconverge(warp);
}
