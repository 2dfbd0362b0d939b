// Loads, stores and atomics, and how long they take. Global memory is the host's own.
// One access a cycle goes through the load-store unit: a pass over the banks, or a line of L1.
#pragma once
#include "caches.hpp"

struct Access {
    i64 read, done;  // when its registers have been read, and when its result arrives
    bool is_global;
};

class Memory {
public:
    i64 unit_free = 0;

    Memory(const Timing& timing, int shared_bytes, int l1_kb, i64 multiprocessors, const u64* common)
        : timing(timing), shared_bytes(shared_bytes), l1(l1_kb), beyond(timing, multiprocessors, common) {}

    // Takes the load-store unit for some passes. Returns when the first begins.
    i64 occupy(i64 now, int passes) {
        const i64 begin = std::max(unit_free, now);
        unit_free = begin + std::max<i64>(timing.unit_interval, passes);
        return begin;
    }

    Access access(const Issue& it, i64 now) {
        const Instruction& in = it.in;
        const bool stores = in.op >= ST && in.op <= STL, atomic = in.op >= ATOM && in.op <= RED;
        const bool direct = in.op == LDS || in.op == STS || in.op == ATOMS, local = in.op == LDL || in.op == STL;
        const Operand& where = in.operands[stores || in.op == RED ? 0 : atomic ? in.count - 2 : in.count - 1];
        const auto addresses = locate(it, where, direct || local);
        const u32 in_shared = direct ? EVERY_LANE : lanes_where([&](int l) { return addresses[l] >> 32 == SHARED_BASE >> 32; });
        if (in.op == QSPC) {
            if (in.operands[0].kind == PREDICATE) it.set(in.operands[0], in_shared);
            else it.write(in.operands[0], [&](int l) { return -(in_shared >> l & 1); });
            return {now, occupy(now, 1) + timing.shared, false};
        }
        const int bytes = in.has(U8) || in.has(S8) ? 1 : in.has(U16) || in.has(S16) ? 2 : in.has(B64) ? 8 : in.has(B128) ? 16 : 4;
        words.clear(), sectors.clear();
        for (u32 rest = it.active; rest; rest &= rest - 1) {
            const int l = __builtin_ctz(rest);
            const u64 at = addresses[l];
            if (at % bytes) fail("a misaligned address");
            char* cell = reinterpret_cast<char*>(at);
            if (local) {
                if (at + bytes > LOCAL_BYTES) fail("an address outside the stack");
                cell = &it.warp.local[l * LOCAL_BYTES + at];
                sectors.push_back(SHARED_BASE + it.warp.slot * LOCAL_BYTES + at + l / 8);
            } else if (in_shared >> l & 1) {
                if (u64(u32(at)) + bytes > u64(shared_bytes)) fail("an address outside shared memory");
                cell = it.warp.shared + u32(at);
                for (int k = 0; k < bytes; k += 4) words.push_back((u32(at) + k) / 4);
            } else {
                sectors.push_back(at / 32);
            }
            if (atomic) update(it, l, cell, bytes);
            else transfer(it, l, cell, bytes, stores);
        }
        if (atomic && in.operands[0].kind == PREDICATE) it.set(in.operands[0], EVERY_LANE);
        Access result = {now, now, !sectors.empty()};
        if (!words.empty()) {
            const int passes = bank_passes(atomic);
            const i64 begin = occupy(now, passes);
            result.done = begin + timing.shared + (direct ? 0 : timing.generic) + 2 * (passes - 1);
        }
        if (!sectors.empty()) result.done = std::max(result.done, through_l1(now, stores, atomic));
        result.read = unit_free + timing.wide_interval;
        return result;
    }

private:
    static constexpr int STORE_QUEUE_CYCLES = 600;
    struct Line {
        u64 tag;
        i64 used, ready[4];  // 0 for a sector that is absent
    };
    const Timing timing;
    const int shared_bytes;
    Sets<Line> l1;
    BeyondL1 beyond;
    std::vector<u64> words, sectors;

    static std::array<u64, 32> locate(const Issue& it, const Operand& x, bool narrow) {
        const Lanes* r = it.warp.registers;
        const u64 base = x.value + (r[x.uniform][0] | u64(r[x.uniform + 1][0]) << 32);
        std::array<u64, 32> out;
        if (narrow) EACH_LANE out[l] = u32(r[x.index][l] * std::max<i64>(1, x.scale) + base);
        else EACH_LANE out[l] = base + (r[x.index][l] | (x.negated ? 0 : u64(r[x.index + 1][l]) << 32));
        return out;
    }

    static void transfer(const Issue& it, int l, char* cell, int bytes, bool stores) {
        const i64 first = it.in.operands[stores].index;
        u32 data[4] = {};
        if (stores) {
            for (int k = 0; 4 * k < bytes && first != RZ; ++k) data[k] = it.warp.registers[first + k][l];
            std::memcpy(cell, data, bytes);
            return;
        }
        std::memcpy(data, cell, bytes);
        if (it.in.has(S8)) data[0] = int8_t(data[0]);
        if (it.in.has(S16)) data[0] = int16_t(data[0]);
        for (int k = 0; 4 * k < bytes && first != RZ; ++k) it.warp.registers[first + k][l] = data[k];
    }

    static void update(const Issue& it, int l, char* cell, int bytes) {
        const Instruction& in = it.in;
        if (bytes != 4) fail("a wide atomic");
        u32& target = *reinterpret_cast<u32*>(cell);
        const u32 old = target, x = it.warp.registers[in.last().index][l], sign = in.has(S32) ? 1u << 31 : 0;
        if (in.has(MIN) || in.has(MAX)) target = ((x ^ sign) < (old ^ sign)) == in.has(MIN) ? x : old;
        else target = in.has(OR) ? old | x : in.has(AND) ? old & x : old + x;
        if (in.op != RED && in.operands[in.count - 3].index != RZ) it.warp.registers[in.operands[in.count - 3].index][l] = old;
    }

    static void make_distinct(std::vector<u64>& values) {
        std::sort(values.begin(), values.end());
        values.erase(std::unique(values.begin(), values.end()), values.end());
    }

    // Lanes that read one word share a pass, but atomics on it take turns.
    int bank_passes(bool atomic) {
        if (!atomic) make_distinct(words);
        int in_bank[32] = {}, passes = 0;
        for (u64 word : words) passes = std::max(passes, ++in_bank[word % 32]);
        return passes;
    }

    // Stores are written through, and hold up the unit once too many are under way. Atomics are done in L2.
    i64 through_l1(i64 now, bool stores, bool atomic) {
        make_distinct(sectors);
        int passes = 0;
        i64 done = 0;
        BeyondL1::Source source = {};
        for (size_t k = 0; k < sectors.size(); ++k) {
            passes += k == 0 || sectors[k] / 4 != sectors[k - 1] / 4;
            if (k && sectors[k] / 2 != sectors[k - 1] / 2) source = {};
            i64& ready = l1.find(sectors[k] / 4, now).ready[sectors[k] % 4];
            if (stores || atomic || !ready) {
                if (!source.latency) source = beyond.source_of(sectors[k] / 2);
                const i64 arrival = beyond.transfer(source, stores, now);
                if (atomic || !ready) ready = stores ? now + 1 : arrival;
            }
            done = std::max(done, ready);
        }
        const i64 begin = occupy(stores ? std::max(now, beyond.idle_from() - STORE_QUEUE_CYCLES) : now, passes);
        return stores ? begin : std::max(done, begin + timing.l1 + passes - 1);
    }
};
