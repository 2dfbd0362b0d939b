// The layout of the rule table, and the segment of each rule that depends on the order of a route's stops.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` writes this file from gpu_cvrp/model/segments and
// gpu_cvrp/model/records/rule_table.py, which explain it.
#pragma once
#include "rules/words.cuh"

constexpr int NODE_WORDS = 0, TYPE_WORDS = 1, HAS_OWN_TIMES = 2, BAR_WORDS = 3, ORDERS = 4, MAY_REVERSE = 5, LENGTH_SHIFT = 6, COPIES = 7;
constexpr int STRAIN_SHIFT = 11, HEADER = 15;
constexpr int PRIZE = 0, RANKS = 1, AMOUNTS = 2;
constexpr int DEPOT = 0, END = 1, COUNT = 2, AVAILABLE = 3, FIXED = 4, RATE = 5, LIMITS = 6;
constexpr int MIXED = 1;
constexpr int SEVERAL_TOTALS = 2, BARS = 4;
constexpr int ROADS = 8;
constexpr int POINTS = 16;
constexpr int WIDE = 32;
constexpr int FIRST_RULE = 64;
constexpr int EVERY_SWITCH = 1023;
constexpr int DAY = 1073741824;
constexpr i64 HORIZON = 4503601774854143;
constexpr i64 REQUIRED = 1152921504606846976;
constexpr i64 MOST_MONEY = 2251799813685248;
constexpr i64 MOST_COST = 1152921504606846976;
constexpr int POOL = -32768;
constexpr int DISTANCE = -4, LEFT_OUT = -3, BARRED = -2, EXCESS_ROUTES = -1;
constexpr int RICH_COLUMNS = 7;

using Time = Either<(SWITCHES & WIDE) != 0, i64, int>::Type;
constexpr Time FOREVER = ~0ull >> (65 - 8 * sizeof(Time));

struct WindowsRule {
    enum { BUSY, READY, DUE, FIELDS };
    using Word = Time;
    using Segment = Words<Word, FIELDS>;
    static constexpr int INDEX = 0, PER_LOAD = 0, CLASH_COLUMN = -5, EXCESS_COLUMN = -4, PREFIX_WORDS = 1, SUFFIX_WORDS = 1;
    static constexpr int PREFIX = 1 << READY;
    static constexpr int SUFFIX = 1 << DUE;
    static constexpr int FORWARD = 1 << BUSY | 1 << READY;
    static constexpr int BACKWARD = 1 << BUSY | 1 << DUE;
    STEP Segment of_road(Word time) {
        return {{time, 0, FOREVER}};
    }
    STEP Segment join(const Segment& a, const Segment& b) {
        return {{a[BUSY] + b[BUSY], greater<Word>(a[READY] + b[BUSY], b[READY]), lesser<Word>(a[DUE], b[DUE] - a[BUSY])}};
    }
    STEP Word clash(const Segment& a, const Segment& b) {
        return greater<Word>(0, a[READY] - b[DUE]);
    }
    STEP Word excess(const Segment& whole, const Segment& departure, Word limit) {
        return 0;
    }
};

struct DurationRule {
    enum { BUSY, READY, DUE, FIELDS };
    using Word = Time;
    using Segment = Words<Word, FIELDS>;
    static constexpr int INDEX = 1, PER_LOAD = 0, CLASH_COLUMN = -5, EXCESS_COLUMN = -6, PREFIX_WORDS = 3, SUFFIX_WORDS = 3;
    static constexpr int PREFIX = 1 << BUSY | 1 << READY | 1 << DUE;
    static constexpr int SUFFIX = 1 << BUSY | 1 << READY | 1 << DUE;
    static constexpr int FORWARD = 1 << BUSY | 1 << READY | 1 << DUE;
    static constexpr int BACKWARD = 1 << BUSY | 1 << READY | 1 << DUE;
    STEP Segment of_road(Word time) {
        return {{time, 0, FOREVER}};
    }
    STEP Segment join(const Segment& a, const Segment& b) {
        return {{a[BUSY] + b[BUSY], greater<Word>(a[READY] + b[BUSY], b[READY]), lesser<Word>(a[DUE], b[DUE] - a[BUSY])}};
    }
    STEP Word clash(const Segment& a, const Segment& b) {
        return greater<Word>(0, a[READY] - b[DUE]);
    }
    STEP Word excess(const Segment& whole, const Segment& departure, Word limit) {
        return greater<Word>(0, greater<Word>(whole[BUSY], whole[READY] - greater<Word>(whole[DUE], departure[READY])) - limit);
    }
};

struct PeakLoadRule {
    enum { DELIVERED, COLLECTED, PEAK, FIELDS };
    using Word = Load;
    using Segment = Words<Word, FIELDS>;
    static constexpr int INDEX = 2, PER_LOAD = 1, CLASH_COLUMN = -4, EXCESS_COLUMN = 7, PREFIX_WORDS = 3, SUFFIX_WORDS = 3;
    static constexpr int PREFIX = 1 << DELIVERED | 1 << COLLECTED | 1 << PEAK;
    static constexpr int SUFFIX = 1 << DELIVERED | 1 << COLLECTED | 1 << PEAK;
    static constexpr int FORWARD = 1 << DELIVERED | 1 << COLLECTED | 1 << PEAK;
    static constexpr int BACKWARD = 1 << DELIVERED | 1 << COLLECTED | 1 << PEAK;
    STEP Segment of_road(Word time) {
        return {{0, 0, 0}};
    }
    STEP Segment join(const Segment& a, const Segment& b) {
        return {{a[DELIVERED] + b[DELIVERED], a[COLLECTED] + b[COLLECTED], greater<Word>(a[PEAK] + b[DELIVERED], a[COLLECTED] + b[PEAK])}};
    }
    STEP Word clash(const Segment& a, const Segment& b) {
        return 0;
    }
    STEP Word excess(const Segment& whole, const Segment& departure, Word limit) {
        return greater<Word>(0, whole[PEAK] - greater<Word>(limit, whole[DELIVERED]));
    }
};

struct DeliveriesFirstRule {
    enum { DELIVERS, COLLECTS, FIELDS };
    using Word = Count;
    using Segment = Words<Word, FIELDS>;
    static constexpr int INDEX = 3, PER_LOAD = 0, CLASH_COLUMN = -7, EXCESS_COLUMN = -7, PREFIX_WORDS = 2, SUFFIX_WORDS = 2;
    static constexpr int PREFIX = 1 << DELIVERS | 1 << COLLECTS;
    static constexpr int SUFFIX = 1 << DELIVERS | 1 << COLLECTS;
    static constexpr int FORWARD = 1 << DELIVERS | 1 << COLLECTS;
    static constexpr int BACKWARD = 1 << DELIVERS | 1 << COLLECTS;
    STEP Segment of_road(Word time) {
        return {{0, 0}};
    }
    STEP Segment join(const Segment& a, const Segment& b) {
        return {{greater<Word>(a[DELIVERS], b[DELIVERS]), greater<Word>(a[COLLECTS], b[COLLECTS])}};
    }
    STEP Word clash(const Segment& a, const Segment& b) {
        return a[COLLECTS] * b[DELIVERS];
    }
    STEP Word excess(const Segment& whole, const Segment& departure, Word limit) {
        return limit * whole[COLLECTS] * (whole[DELIVERS] == 0);
    }
};

template <class Work>
STEP void each_segment(Work work) { work(WindowsRule{}); work(DurationRule{}); work(PeakLoadRule{}); work(DeliveriesFirstRule{}); }
