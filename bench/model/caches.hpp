// The caches of instructions, and the L2 cache with the memory behind it. They hold no data, only who is there.
#pragma once
#include <list>
#include <unordered_map>

#include "machine.hpp"

constexpr int LINE_BYTES = 128, L2_LINE_BYTES = 64;

// Sets of four lines, of which the one that was used longest ago goes.
template <class Line>
class Sets {
public:
    explicit Sets(i64 kilobytes) : count(std::max<i64>(1, kilobytes * 1024 / LINE_BYTES / WAYS)), lines(count * WAYS) {}

    // A line that was absent comes back cleared.
    Line& find(u64 tag, i64 now) {
        Line *first = &lines[tag % count * WAYS], *found = first;
        for (Line* line = first; line < first + WAYS; ++line) {
            if (line->tag == tag || (found->tag != tag && line->used < found->used)) found = line;
        }
        if (found->tag != tag) *found = Line{tag};
        found->used = now + 1;
        return *found;
    }

private:
    static constexpr int WAYS = 4;
    const i64 count;
    std::vector<Line> lines;
};

// Each scheduler has a small cache of instructions, and the four share a larger one. Behind that is L2.
class InstructionCaches {
public:
    explicit InstructionCaches(const Timing& timing)
        : timing(timing), own(4, Sets<Line>(timing.scheduler_code_kb)), common(timing.common_code_kb) {}

    // When the instruction at `pc` is there. Without a jump it was asked for early, and part of a miss is hidden.
    i64 fetch(int scheduler, int pc, bool after_jump, i64 now) {
        const u64 tag = 1 + pc / (LINE_BYTES / 16);
        Line& near = own[scheduler].find(tag, now);
        if (!near.ready) {
            Line& far = common.find(tag, now);
            const i64 latency = far.ready ? timing.code_miss : timing.l2;
            near.ready = std::max(far.ready, now + 1 + (after_jump ? latency : latency * timing.unhidden_percent / 100));
            if (!far.ready) far.ready = near.ready;
        }
        return near.ready;
    }

private:
    struct Line {
        u64 tag;
        i64 used, ready;
    };
    const Timing timing;
    std::vector<Sets<Line>> own;
    Sets<Line> common;
};

// One level of L2, as one multiprocessor of many sees it. A line that is this multiprocessor's own stands for one of
// each other's, and takes as much room. Until the level overflows, a line counts as left there by an earlier kernel.
// A real cache keeps part of a working set that is a little too large. So this has slices of 1 to 1.4 times their share.
class Level {
public:
    explicit Level(i64 kilobytes) {
        for (int k = 0; k < SLICES; ++k) slices[k].room = kilobytes * 1024 / L2_LINE_BYTES / SLICES * (1 + 0.4 * k / (SLICES - 1));
    }

    bool hits(u64 tag, i64 copies) {
        Slice& slice = slices[tag % SLICES];
        if (const auto found = places.find(tag); found != places.end()) {
            slice.lines.splice(slice.lines.begin(), slice.lines, found->second);
            return true;
        }
        slice.lines.emplace_front(tag, copies);
        places[tag] = slice.lines.begin();
        for (slice.room -= copies; slice.room < 0; slice.lines.pop_back()) {
            slice.room += slice.lines.back().second, slice.has_overflowed = true;
            places.erase(slice.lines.back().first);
        }
        return !slice.has_overflowed;
    }

private:
    static constexpr int SLICES = 8;
    using Lines = std::list<std::pair<u64, i64>>;  // tags and copies, the latest first
    struct Slice {
        Lines lines;
        i64 room;
        bool has_overflowed = false;
    } slices[SLICES];
    std::unordered_map<u64, Lines::iterator> places;
};

// An A100's L2 has a near half and a far one. A T4's is all near.
class BeyondL1 {
public:
    // `common` has the start and the end of each array that all multiprocessors read, and ends with 0.
    BeyondL1(const Timing& timing, i64 multiprocessors, const u64* common)
        : timing(timing), multiprocessors(multiprocessors), common(common), near(timing.near_l2_kb), whole(timing.l2_kb) {}

    struct Source {
        i64 latency, interval;  // the second is for a sector, in hundredths of a cycle
    };

    Source source_of(u64 tag) {
        bool is_common = false;
        for (const u64* range = common; *range; range += 2) is_common |= range[0] < (tag + 1) * L2_LINE_BYTES && tag * L2_LINE_BYTES < range[1];
        const i64 copies = is_common ? 1 : multiprocessors;
        const bool is_near = near.hits(tag, copies), is_cached = timing.l2_kb > timing.near_l2_kb && whole.hits(tag, copies);
        if (is_near) return {timing.l2, timing.l2_interval};
        if (is_cached) return {timing.far_l2, timing.far_interval};
        return {timing.memory, is_common ? timing.far_interval : timing.memory_interval};  // one fetch serves all
    }

    // Returns when the sector arrives. Memory takes a quarter longer to write while it is also being read.
    i64 transfer(const Source& source, bool stores, i64 now) {
        const bool turns_round = stores && source.latency == timing.memory && now < last_load + 2 * timing.memory;
        if (!stores) last_load = now;
        busy_until = std::max(busy_until, 100 * now) + source.interval + turns_round * source.interval / 4;
        return idle_from() - source.interval / 100 + source.latency;
    }

    i64 idle_from() const { return busy_until / 100; }

private:
    const Timing timing;
    const i64 multiprocessors;
    const u64* common;
    Level near, whole;
    i64 busy_until = 0, last_load = -1'000'000;
};
