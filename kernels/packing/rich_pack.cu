// pack_loads.cu for a block of rich instances, with their rule tables.
// In: the loads and the distances, and all that rich_survey.cu gave. Out, for each instance: what pack_loads.cu
// gives, and its rule table, followed by zeros up to the width of the row.
// A warp per instance and a lane per node, which finds its ranks by counting the different keys before its own.
#define RESIDENT_BLOCKS 4
#include "packing/pack_loads.cuh"
#include "rules/segments.cuh"

constexpr int SPAN = WindowsRule::FIELDS, CARGO = PeakLoadRule::FIELDS, DUTIES = DeliveriesFirstRule::FIELDS;
constexpr i64 MOST_VEHICLES = (1ll << 31) - 1;

// One instance's rule table, and where each segment begins in the record of a node.
struct Table {
    i64 *nodes, *types;
    int depots, totals, span, cargo, duties, node_words, type_words;
    __device__ i64* node_at(int node) const { return nodes + node * node_words; }
    __device__ i64* type_at(int kind) const { return types + kind * type_words; }
};

// Writes the header.
STEP Table laid_out(const Form& form, i64* words, int flags, int depots, bool limited, int twice_median) {
    const int spans = (flags & WINDOWS_BIND) != 0, duties = (flags & ORDER_BINDS) != 0;
    const int cargoes = flags & PICKUPS_BIND ? form.dims : 0, totals = form.dims + form.limits_stops + limited;
    const int span = AMOUNTS + totals, cargo = span + SPAN * spans, node_words = cargo + CARGO * cargoes + DUTIES * duties;
    const int type_words = LIMITS + totals + 2 * (node_words - span) + spans + cargoes + duties;
    const int shift = greater(0, highest_bit(twice_median / 2) + 3 - STRAIN_BITS);
    if (lane() == 0) {
        words[NODE_WORDS] = node_words, words[TYPE_WORDS] = type_words, words[LENGTH_SHIFT] = shift;
        words[ORDERS] = 1 + 3 * spans, words[MAY_REVERSE] = spans + duties == 0;
        words[COPIES + WindowsRule::INDEX] = spans, words[STRAIN_SHIFT + WindowsRule::INDEX] = shift * spans;
        words[COPIES + PeakLoadRule::INDEX] = cargoes, words[STRAIN_SHIFT + PeakLoadRule::INDEX] = cargoes ? STRAIN_BITS : 0;
        words[COPIES + DeliveriesFirstRule::INDEX] = duties;
    }
    i64* nodes = words + HEADER;
    return {nodes, nodes + form.nodes * node_words, depots, totals, span, cargo, cargo + CARGO * cargoes, node_words, type_words};
}

// One scale must suit a dimension's demands and pickups, so it is chosen again for both.
STEP void put_pickups(const Form& form, const Values& demands, const Values& pickups, const Source& source, int dim,
                      const Table& table, const Loads& out, const Work& work) {
    const int nodes = form.nodes;
    i64* fixed = reinterpret_cast<i64*>(work.weight);
    read_loads(form, demands, source.instance, dim, work.loads);
    read_loads(form, pickups, source.instance, dim, work.loads + nodes);
    const Scaled scaled = scale_loads(form, work.loads, 2 * nodes, source.rules[CAPACITY + dim], work.left_sums, fixed);
    if (lane() == 0) out.capacity[dim] = scaled.capacity, out.scales[dim] = scaled.scale;
    FOR_LANES(node, 0, nodes) {
        i64* record = table.node_at(node);
        const i64 delivered = fixed[node], collected = fixed[nodes + node];
        out.demand[dim * nodes + node] = delivered;
        if (table.cargo < table.duties) {
            i64* cargo = record + table.cargo + CARGO * dim;
            cargo[0] = delivered, cargo[1] = collected, cargo[2] = greater(delivered, collected);
        }
        if (table.duties < table.node_words) {
            record[table.duties] |= work.loads[node] > 0, record[table.duties + 1] |= work.loads[nodes + node] > 0;
        }
    }
    __syncwarp();
}

STEP i64 to_time(double value, double scale) { return lesser(floor(value * scale + 0.5), (double)HORIZON); }

// The records of the nodes and of the types, but for their segments.
STEP void put_totals(const Form& form, const Source& source, const Table& table, const Loads& out, bool is_open) {
    const int dims = form.dims + form.limits_stops;
    const double scale = power(form.powers, source.digits);
    FOR_LANES(node, 0, form.nodes) {
        i64* record = table.node_at(node);
        record[PRIZE] = node < table.depots ? 0 : REQUIRED;
#pragma unroll 1
        for (int dim = 0; dim < dims; ++dim) record[AMOUNTS + dim] = out.demand[dim * form.nodes + node] *= node >= table.depots;
        if (dims < table.totals && !form.has_clock) record[AMOUNTS + dims] = to_time(service_at(form, source.service, node), scale);
    }
    const i64 length = floored(form.powers, lesser(source.rules[MAX_LENGTH], HORIZON / scale), source.digits, HORIZON);
    FOR_LANES(depot, 0, table.depots) {
        i64* record = table.type_at(depot);
        record[DEPOT] = depot, record[END] = is_open ? -1 : depot, record[RATE] = 1;
        record[COUNT] = record[AVAILABLE] = lesser((i64)source.rules[VEHICLES], MOST_VEHICLES);
#pragma unroll 1
        for (int total = 0; total < table.totals; ++total) record[LIMITS + total] = total < dims ? out.capacity[total] : length;
        const int after_span = LIMITS + table.totals + (table.span < table.cargo ? 2 * SPAN + 1 : 0);
#pragma unroll 1
        for (int dim = 0; table.cargo < table.duties && dim < form.dims; ++dim) {
            record[after_span + (2 * CARGO + 1) * dim + 2 * CARGO] = out.capacity[dim];
        }
    }
}

// A depot's hours are those of its vehicles, which stay if they cannot be loaded before it closes.
STEP void put_windows(const Form& form, const Source& source, const double* windows, const double* clock, const Table& table) {
    const double scale = power(form.powers, source.digits) * clock[SPEED];
    FOR_LANES(node, 0, form.nodes) {
        i64 start = to_time(start_at(form, windows, source.service, table.depots, node), scale);
        i64 due = to_time(close_at(form, windows, clock[LATEST_END], node), scale);
        if (node < table.depots) {
            i64 *vehicle = table.type_at(node), *ends = vehicle + LIMITS + table.totals;
            ends[1] = start, ends[2] = due, ends[2 * SPAN] = HORIZON;
            ends[SPAN + 2] = vehicle[END] < 0 ? HORIZON : due;
            vehicle[AVAILABLE] *= start <= due;
            start = 0, due = HORIZON;
        }
        i64 *span = table.node_at(node) + table.span, busy = to_time(service_at(form, source.service, node), scale);
        span[0] = busy, span[1] = start + busy, span[2] = due;
    }
}

// The heaviest first, the earliest, the latest, or the narrowest window. Equal keys have equal ranks.
STEP void put_ranks(const Form& form, const Table& table, int order, const Work& work) {
    i64* keys = reinterpret_cast<i64*>(work.weight);
    int* is_new = work.reach;
    __syncwarp();
    FOR_LANES(node, 0, form.nodes) {
        const i64* record = table.node_at(node);
        keys[node] = record[AMOUNTS];
        if (order) {
            const i64 ready = record[table.span + 1], due = record[table.span + 2];
            keys[node] = order == 1 ? -ready : order == 2 ? due : ready - due;
        }
    }
    __syncwarp();
    FOR_LANES(node, 0, form.nodes) {
        const i64 own = keys[node];
        bool is_repeated = false;
        for (int other = 0; other < node; ++other) is_repeated |= keys[other] == own;
        is_new[node] = !is_repeated;
    }
    __syncwarp();
    FOR_LANES(node, 0, form.nodes) {
        const i64 own = keys[node];
        int rank = 0;
        for (int other = 0; other < form.nodes; ++other) rank += keys[other] > own ? is_new[other] : 0;
        table.node_at(node)[RANKS] += (i64)rank << 16 * order;
    }
}

KERNEL rich_pack(Problem, Launch launch, Form form, Values demands, Values distances, Rows<const double> xy,
                 Rows<const double> service, Rows<const double> rules, Rows<const i16> facts, Values pickups,
                 Rows<const double> windows, Rows<const double> clocks, Rows<i64> demand, Rows<i64> capacity,
                 Rows<i64> fixed_service, Rows<i16> order, Rows<double> load_scales, Rows<i64> numbers, Rows<i64> tables) {
    const Work work = work_of(launch, 2 * form.nodes);
    FOR_EACH_ROW(at, launch) {
        const double stops = lesser(rules[at][MAX_STOPS], (double)form.nodes);
        const Source source = {at, xy[at], service[at], rules[at], facts[at][DIGITS], stops, infinity()};
        const Loads out = {demand[at], capacity[at], fixed_service[at], order[at], load_scales[at], numbers[at]};
        const int twice_median = pack_row(form, demands, distances, source, out, work), flags = facts[at][FLAGS];
        const bool limited = source.rules[MAX_LENGTH] != infinity();
        if (lane() == 0) out.numbers[FLEET] = greater(1, form.nodes - 1), out.numbers[LIMITED] = limited;
        FOR_LANES(word, 0, (int)tables.width) tables[at][word] = 0;
        __syncwarp();
        const Table table = laid_out(form, tables[at], flags, facts[at][DEPOTS], limited, twice_median);
        for (int dim = 0; flags & ANY_PICKUP && dim < form.dims; ++dim) put_pickups(form, demands, pickups, source, dim, table, out, work);
        put_totals(form, source, table, out, flags & OPEN_ROUTES);
        if (flags & WINDOWS_BIND) put_windows(form, source, windows[at], clocks[at], table);
#pragma unroll 1
        for (int which = 0; which < (flags & WINDOWS_BIND ? 4 : 1); ++which) put_ranks(form, table, which, work);
    }
}
