// Reads the table of a rich instance's rules. Twin of cpu_fallback/rules/rules.py and segments.py.
// SWITCHES says which rules are compiled in.
#pragma once
#include "rules/segments.cuh"

struct Rules {
    const i64 *header, *nodes, *types;
    const int* times;  // null if they are the distances
    int node_words, type_words;
    int bar_words;  // 0 if every type may serve every node
    int totals;
};

struct Road {
    int distance, time;
    int gap;  // 1 if it is missing
};

// Where one copy of a rule has its words.
struct Site {
    int number;   // among the copies of its rule
    int node;     // in a node's record: its segment
    int vehicle;  // in a type's: its departure, its arrival and its limit
    int link;     // in bytes, among those that a plan keeps for a stop: a prefix and a suffix
};

STEP Problem with_own_rules(Problem p) {
    if (!(SWITCHES & SEVERAL_TOTALS)) p.dims = 1, p.limited = false;
    if (!(SWITCHES & ROADS)) p.missing_roads = false;
    return p;
}

// The same once it is known that a tile has not been made, or has.
STEP Problem with_own_distances(Problem p) {
    if (!(SWITCHES & POINTS)) p.dense = true;
    return p;
}

STEP const i64* node_of(const Rules& rules, int node) { return rules.nodes + node * rules.node_words; }
STEP const i64* type_of(const Rules& rules, int kind) { return rules.types + kind * rules.type_words; }
STEP i64 prize_of(const Rules& rules, int node) { return node_of(rules, node)[PRIZE]; }
STEP i64 route_cost(const i64* vehicle, i64 length) { return vehicle[FIXED] + vehicle[RATE] * length; }

STEP bool is_barred(const Rules& rules, int kind, int node) {
    return rules.bar_words && node_of(rules, node)[rules.node_words - rules.bar_words + (kind >> 6)] >> (kind & 63) & 1;
}

// The road from `a` to `b`, given its entry in the matrix. A missing one takes neither distance nor time.
STEP Road road_of(const Problem& p, const Rules& rules, int a, int b, int edge) {
    if (p.missing_roads && edge == NO_ROAD) return {0, 0, 1};
    return {edge, SWITCHES & ROADS && rules.times && b >= 0 ? rules.times[a * (p.n + 1) + b] : edge, 0};
}

// Nor does the road to -1, which ends an open route.
STEP Road road(const Problem& p, const Rules& rules, int a, int b) { return road_of(p, rules, a, b, b >= 0 ? distance(p, a, b) : 0); }

// One copy of a rule in the instance: its functions, and where its words are.
template <class Rule>
struct Copy : Rule {
    using Segment = typename Rule::Segment;
    using Word = typename Rule::Word;
    static constexpr int ALL = (1 << Rule::FIELDS) - 1;
    static constexpr int LINK_BYTES = ((Rule::PREFIX_WORDS + Rule::SUFFIX_WORDS) * (int)sizeof(Word) + 7) & -8;
    Site site;

    __device__ Segment stop(const i64* record) const { return read_fields<Rule, ALL>(record + site.node); }
    __device__ Segment departure(const i64* vehicle) const { return read_fields<Rule, ALL>(vehicle + site.vehicle); }
    __device__ Segment arrival(const i64* vehicle) const { return read_fields<Rule, ALL>(vehicle + site.vehicle + Rule::FIELDS); }
    __device__ Word* words(char* link) const { return reinterpret_cast<Word*>(link + site.link); }
    __device__ Segment prefix(char* link) const { return read_fields<Rule, Rule::PREFIX>(words(link)); }
    __device__ Segment suffix(char* link) const { return read_fields<Rule, Rule::SUFFIX>(words(link) + Rule::PREFIX_WORDS); }
    __device__ bool put_prefix(char* link, const Segment& own) const { return write_fields<Rule, Rule::PREFIX>(words(link), own); }
    __device__ bool put_suffix(char* link, const Segment& own) const { return write_fields<Rule, Rule::SUFFIX>(words(link) + Rule::PREFIX_WORDS, own); }
    __device__ Segment driven(const Segment& before, int time) const { return Rule::join(before, Rule::of_road(time)); }
    __device__ Word excess_of(const Segment& whole, const i64* vehicle) const {
        return Rule::excess(whole, departure(vehicle), vehicle[site.vehicle + 2 * Rule::FIELDS]);
    }
};

// Calls `work` with each Copy that the instance has. Returns the Site past the last.
template <class Work>
STEP Site each_rule(const Rules& rules, Work work) {
    Site site = {0, AMOUNTS + rules.totals, LIMITS + rules.totals, 0};
    each_segment([&](auto rule) {
        using Rule = decltype(rule);
        const auto visit = [&](int number) {
            site.number = number, work(Copy<Rule>{rule, site});
            site.node += Rule::FIELDS, site.vehicle += 2 * Rule::FIELDS + 1, site.link += Copy<Rule>::LINK_BYTES;
        };
        if constexpr (!(SWITCHES & FIRST_RULE << Rule::INDEX)) {
        } else if constexpr (!(SWITCHES & (MIXED | SEVERAL_TOTALS * Rule::PER_LOAD))) {
            visit(0);  // without a loop, so that all sizes fold to constants
        } else {
#pragma unroll 1
            for (int number = 0; number < rules.header[COPIES + Rule::INDEX]; ++number) visit(number);
        }
    });
    return site;
}

STEP int link_bytes(const Rules& rules) { return each_rule(rules, [](auto) {}).link; }

STEP Rules rules_of(const Problem& p) {
    Rules rules = {p.rules, p.rules + HEADER};
    rules.totals = p.dims + p.limited, rules.bar_words = SWITCHES & BARS ? rules.header[BAR_WORDS] : 0;
    const Site end = each_rule(rules, [](auto) {});
    rules.node_words = end.node + rules.bar_words, rules.type_words = end.vehicle, rules.types = rules.nodes + rules.node_words * (p.n + 1);
    if (SWITCHES & ROADS && rules.header[HAS_OWN_TIMES]) rules.times = reinterpret_cast<const int*>(rules.types + p.types * rules.type_words);
    return rules;
}

// Whether a stop breaks a rule between a prefix and a suffix, with roads that take these times.
STEP bool breaks_on_insertion(const Rules& rules, char* before, int time_there, const i64* record, int time_onward, char* after, const i64* vehicle) {
    bool breaks = false;
    each_rule(rules, [&](auto rule) {
        const auto guest = rule.stop(record), rest = rule.suffix(after), there = rule.driven(rule.prefix(before), time_there);
        const auto onward = rule.driven(rule.join(there, guest), time_onward);
        breaks |= (rule.clash(there, guest) > 0) | (rule.clash(onward, rest) > 0) | (rule.excess_of(rule.join(onward, rest), vehicle) > 0);
    });
    return breaks;
}

// Whether a route breaks a rule on one of its roads. It is sound if it does so on none.
STEP bool breaks_on_road(const Rules& rules, char* before, int time, char* after, const i64* vehicle, bool is_last) {
    bool breaks = false;
    each_rule(rules, [&](auto rule) {
        const auto there = rule.driven(rule.prefix(before), time), rest = rule.suffix(after);
        breaks |= rule.clash(there, rest) > 0 || (is_last && rule.excess_of(rule.join(there, rest), vehicle) > 0);
    });
    return breaks;
}
