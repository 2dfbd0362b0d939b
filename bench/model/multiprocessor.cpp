// Runs a grid on one multiprocessor, cycle by cycle. Four schedulers each issue one instruction a cycle, and
// stay with a warp while it can go on. A warp waits for the stall counts and scoreboards that ptxas encoded, and
// for its next instruction where the caches lack it.
#include <cstdio>

#include "arithmetic.hpp"
#include "control.hpp"
#include "floats.hpp"
#include "memory.hpp"

// For each instruction: how often it issued, and the cycles that warps waited before it, by cause.
enum Column { ISSUED, SCHEDULER, ARITHMETIC, SHARED, GLOBAL, EXCHANGE, FETCH, BARRIER, COLUMNS };

struct Grid {
    i64 blocks, threads, shared_bytes, resident, l1_kb, parameter_bytes, multiprocessors;
};

class Multiprocessor {
public:
    int pc = 0;

    Multiprocessor(const Instruction* code, const char* parameters, const Grid& grid, const Timing& timing, const u64* common,
                   i64* profile)
        : code(code), grid(grid), timing(timing), profile(profile), per_block((grid.threads + 31) / 32),
          warps(std::min(grid.blocks, grid.resident) * per_block), ready(warps.size(), NEVER),
          blocks(warps.size() / per_block), memory(timing, grid.shared_bytes, grid.l1_kb, grid.multiprocessors, common),
          instructions(timing) {
        const u32 header[] = {u32(grid.threads), 1, 1, u32(grid.blocks), 1, 1, 0, SHARED_BASE >> 32, 0, 0, LOCAL_BYTES};
        std::memcpy(constants, header, sizeof header);
        std::memcpy(constants + FIRST_PARAMETER, parameters, grid.parameter_bytes);
        for (size_t slot = 0; slot < blocks.size(); ++slot) start_block(slot);
    }

    i64 run() {
        for (; running; now = std::max(now + 1, *std::min_element(ready.begin(), ready.end()))) {
            if (now == NEVER) fail("a block barrier that some warp never reaches");
            for (int turn = 0; turn < SCHEDULERS; ++turn) schedule((now + turn) % SCHEDULERS);
            if (!running) break;
        }
        return now;
    }

private:
    static constexpr int SCHEDULERS = 4, FIRST_PARAMETER = 0x160, QUEUE_CYCLES = 32;
    static constexpr i64 NEVER = 1ll << 62;
    enum Pipe { INTEGER, MULTIPLY, SPECIAL, FP64, MEMORY, NO_PIPE };
    struct Block {
        std::vector<char> shared;
        int alive;
        std::vector<int> at_barrier;
    };

    const Instruction* code;
    const Grid grid;
    const Timing timing;
    i64* profile;
    const int per_block;
    std::vector<Warp> warps;
    std::vector<i64> ready;  // when each warp's next instruction has its operands
    std::vector<Block> blocks;
    Memory memory;
    InstructionCaches instructions;
    alignas(8) char constants[8192] = {};
    i64 now = 0, pipe_free[SCHEDULERS][NO_PIPE + 1] = {};
    int started = 0, running = 0, favourite[SCHEDULERS] = {};

    // Registers and shared memory start as rubbish, as on a device.
    void start_block(int slot) {
        blocks[slot] = {std::vector<char>(grid.shared_bytes + 1, 0x5b), per_block, {}};
        for (int index = 0; index < per_block; ++index) {
            const int at = slot * per_block + index;
            Warp& warp = warps[at] = {};
            for (int r = 0; r < URZ; ++r) warp.registers[r].fill(r == RZ || r == RZ + 1 ? 0 : 0x5b5b5b5b);
            warp.predicates[PT] = warp.predicates[UPT] = EVERY_LANE;
            warp.alive = lanes_where([&](int l) { return 32 * index + l < grid.threads; });
            warp.strands = {{warp.alive, 0, Strand::RUNS}};
            warp.block = started, warp.index = index, warp.slot = at, warp.shared = blocks[slot].shared.data();
            warp.local.resize(32 * LOCAL_BYTES);
            warp.issued = warp.free = ready[at] = now + timing.block_start;
        }
        ++started, ++running;
    }

    static Pipe pipe_of(const Instruction& in) {
        if (in.has(UNIFORM) || in.op >= BRA) return NO_PIPE;
        if (in.op >= SHFL) return MEMORY;
        if (in.op >= DADD && in.op <= DSETP) return FP64;
        if (in.op >= POPC && in.op <= MUFU) return in.has(F64) ? FP64 : SPECIAL;
        return in.op == IMAD || in.op == FMUL || in.op == FFMA ? MULTIPLY : INTEGER;
    }

    i64 interval(const Instruction& in, Pipe pipe) const {
        if (pipe == MEMORY || (pipe == MULTIPLY && (in.has(WIDE) || in.has(HI)))) return timing.wide_interval;
        return pipe == NO_PIPE ? 0 : pipe == SPECIAL ? timing.special_interval : pipe == FP64 ? timing.fp64_interval : timing.integer_interval;
    }

    void schedule(int scheduler) {
        const int count = (int(warps.size()) - scheduler + SCHEDULERS - 1) / SCHEDULERS;
        for (int k = 0, turn = favourite[scheduler]; k < count; ++k, turn = turn + 1 < count ? turn + 1 : 0) {
            const int at = turn * SCHEDULERS + scheduler;
            if (ready[at] > now) continue;
            const Instruction& in = code[pc = warps[at].strands.back().pc];
            const Pipe pipe = pipe_of(in);
            if (pipe_free[scheduler][pipe] > now || (pipe == MEMORY && memory.unit_free > now + QUEUE_CYCLES)) continue;
            pipe_free[scheduler][pipe] = now + interval(in, pipe);
            favourite[scheduler] = turn;
            return issue(warps[at], in, pipe);
        }
    }

    // When the scoreboards of the warp's next instruction clear, and what the last of them waits for.
    std::pair<i64, int> operands_ready(const Warp& warp) const {
        std::pair<i64, int> latest = {warp.free, ARITHMETIC};
        if (warp.fetched > warp.free) latest = {warp.fetched, FETCH};
        for (i64 rest = code[warp.strands.back().pc].waits; rest; rest &= rest - 1) {
            const int board = __builtin_ctzll(rest);
            if (warp.scoreboard[board] > latest.first) latest = {warp.scoreboard[board], warp.cause[board]};
        }
        return latest;
    }

    void issue(Warp& warp, const Instruction& in, Pipe pipe) {
        const auto [arrived, waited_for] = operands_ready(warp);
        i64* row = profile + COLUMNS * pc;
        row[ISSUED] += 1, row[ARITHMETIC] += warp.free - warp.issued;
        row[waited_for] += arrived - warp.free, row[SCHEDULER] += now - arrived;
        warp.issued = now, warp.free = now + std::max<i64>(1, in.stall);

        u32 active = warp.strands.back().lanes & (warp.predicates[in.guard] ^ -u32(in.guard_inverted));
        if (active && in.has(UNIFORM) && in.op != VOTE) active = EVERY_LANE;
        const Issue it = {in, warp, constants, active};
        ++warp.strands.back().pc;
        bool at_barrier = false;
        if (in.op >= BRA) at_barrier = steer(it);
        else if (active) execute(it, pipe);
        if (!warp.alive || at_barrier) return leave(warp);
        const int next = warp.strands.back().pc;
        if (next != pc + 1) warp.free += timing.branch;
        if (next / 8 != pc / 8) warp.fetched = instructions.fetch(warp.slot % SCHEDULERS, next, next != pc + 1, now);
        ready[warp.slot] = operands_ready(warp).first;
    }

    void execute(const Issue& it, Pipe pipe) {
        const Instruction& in = it.in;
        Access timed = {now + timing.wide_interval, now, false};
        int cause = in.op == REDUX || pipe == MEMORY ? EXCHANGE : ARITHMETIC;
        if (in.op >= LD) {
            timed = memory.access(it, now);
            cause = timed.is_global ? GLOBAL : SHARED;
        } else {
            is_floating(in) ? floating_point(it) : compute(it);
            if (pipe == MEMORY) timed.done = memory.occupy(now, 1) + (in.op == SHFL ? timing.shuffle : timing.match);
            else if (in.op == S2R || in.op == LDC) timed.done += timing.constant;
            else timed.done += in.op == REDUX ? timing.reduction : pipe == FP64 ? timing.fp64 : timing.special;
        }
        for (const auto& [board, until] : {std::pair(in.writes, timed.done), std::pair(in.reads, timed.read)}) {
            if (board < 6 && until >= it.warp.scoreboard[board]) it.warp.scoreboard[board] = until, it.warp.cause[board] = cause;
        }
    }

    // The warp has ended, or has reached a block barrier.
    void leave(Warp& warp) {
        const int slot = warp.slot / per_block;
        Block& block = blocks[slot];
        ready[warp.slot] = NEVER;
        if (warp.alive) block.at_barrier.push_back(warp.slot);
        else --block.alive;
        if (block.alive == 0) {
            --running;
            if (started < grid.blocks) start_block(slot);
        } else if (int(block.at_barrier.size()) == block.alive) {
            for (int at : block.at_barrier) {
                Warp& waiting = warps[at];
                profile[COLUMNS * (waiting.strands.back().pc - 1) + BARRIER] += now + timing.barrier - waiting.issued;
                waiting.issued = waiting.free = now + timing.barrier;
                ready[at] = operands_ready(waiting).first;
            }
            block.at_barrier.clear();
        }
    }
};

// Returns the cycles, or -1 - the instruction that failed, with the reason in `failure`.
extern "C" i64 run(const Instruction* code, const char* parameters, const Grid* grid, const Timing* timing, const u64* common,
                   i64* profile, char* failure, i64 failure_bytes) {
    Multiprocessor machine(code, parameters, *grid, *timing, common, profile);
    try {
        return machine.run();
    } catch (const std::runtime_error& error) {
        std::snprintf(failure, failure_bytes, "%s", error.what());
        return -1 - machine.pc;
    }
}
