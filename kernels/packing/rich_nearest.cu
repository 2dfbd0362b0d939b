// Each customer's neighbours in a rich instance: near in time as well as in space (Vidal et al. 2013).
// In: `nodes`, the rows that an instance has. Out: table (rows, width), nearest first and then by number. Those that
// share no vehicle with the customer come last. The row is 0 for a depot, past an instance's last customer, and for a
// large instance without a matrix, whose table the host makes.
// A warp per node. It takes one neighbour a round, and a lane looks among every 32nd customer.
#include "rules/rules.cuh"

constexpr i64 FAR = 1ll << 45;

// The least waiting counts a fifth, and the least lateness in full.
STEP i64 remoteness(const i64* a, i64 time, const i64* b) {
    using Span = WindowsRule;
    const i64 waiting = b[Span::READY] - b[Span::BUSY] - (a[Span::DUE] + a[Span::BUSY]) - time;
    return greater(0ll, waiting) / 5 + greater(0ll, a[Span::READY] + time - b[Span::DUE]);
}

STEP i64 one_way(const Problem& p, const Rules& rules, int a, int b) {
    const i64 time = rules.times ? rules.times[a * (p.n + 1) + b] : distance(p, a, b);
    const int span = AMOUNTS + rules.totals;
    const bool has_spans = rules.header[COPIES + WindowsRule::INDEX] + rules.header[COPIES + DurationRule::INDEX];
    return has_spans ? time + remoteness(node_of(rules, a) + span, time, node_of(rules, b) + span) : time;
}

// A bit for each type that may serve it. Types 64 apart share a bit.
STEP u64 servers_of(const Problem& p, const Rules& rules, int node) {
    const i64* bars = node_of(rules, node) + rules.node_words - rules.bar_words;
    u64 servers = !rules.bar_words;
#pragma unroll 1
    for (int word = 0; word < rules.bar_words; ++word) servers |= ~bars[word] & ~0ull >> greater(0, 64 * word + 64 - p.types);
    return servers;
}

KERNEL rich_nearest(Problem problem, Launch launch, i64 nodes, Rows<i16> table) {
    i64* keys = Arena(launch).take<i64>(nodes);
    FOR_EACH_ROW(index, launch) {
        const Problem p = with_own_distances(with_own_rules(problem_of(problem, launch, index)));
        const Rules rules = rules_of(p);
        const int node = (u32)index % (u32)nodes, width = table.width;
        const bool is_wanted = node >= p.depots && node <= p.n && (p.dense || p.n < DENSE_NODES);
        const int count = is_wanted ? lesser(width, p.n - p.depots) : 0;
        FOR_LANES(other, p.depots, count ? p.n + 1 : 0) {
            const i64 key = lesser(lesser(one_way(p, rules, node, other), one_way(p, rules, other, node)), FAR - 1);
            const bool shares = servers_of(p, rules, node) & servers_of(p, rules, other);
            keys[other] = other == node ? -1 : ((shares ? key : key + FAR) << 16) + other;
        }
        i64 taken = -1;
        for (int k = 0; k < count; ++k) {
            i64 least = NO_CHOICE;
            FOR_LANES(other, p.depots, p.n + 1) least = keys[other] > taken ? lesser(least, keys[other]) : least;
            taken = warp_min(least);
            if (lane() == 0) table[index][k] = taken & 0xffff;
        }
        FOR_LANES(k, count, width) table[index][k] = 0;
        __syncwarp();
    }
}
