// The plan that rich_recreate keeps, and that all warps of a team read. Its twin is the linked routes of cpu_fallback/rich.
// A route is a run of cells: one for its depot and one for each stop. A cell stands for the place after its node, and
// has all that an offer for that place needs. Every function is for the whole warp.
#pragma once
#include "core/tile.cuh"
#include "rules/trips.cuh"

constexpr int LAST_CELL = 1 << 15;
constexpr int GAP_BIT = 44;  // in a sum of distances, a missing road counts as this bit

// For each copy of a rule, the prefix through its node and the suffix from the next one follow.
struct alignas(8) Cell {
    u16 node;
    u16 route;  // its record, plus LAST_CELL if the next node is the route's end
    int edge;   // the distance to the next node, or NO_ROAD
};

struct Cells {
    char* start;
    int bytes;
    __device__ Cell& operator[](int at) const { return *reinterpret_cast<Cell*>(start + at * bytes); }
    __device__ char* segments(int at) const { return start + at * bytes + sizeof(Cell); }
    __device__ Cells from(int at) const { return {start + at * bytes, bytes}; }
};

// What an offer reads of a route. The room for each total follows.
struct alignas(8) Route {
    u16 kind;
    i16 end;    // node, or -1
    u16 slot;   // its number in the plan
    u16 first;  // cell
};

// What else the plan keeps of it.
struct Slot {
    i64 cost;
    char* cells;  // in the plan; or, just after a commit, in the draft of the warp that changed it
    int size, gaps;
};

struct Plan {
    Cells cells;   // the routes that have customers, one after another
    u16* where;    // for each node, its cell; 0 for one that is on no route
    i64* routes;   // a record for each slot, and then those of the drafts
    int slot_count;
    __device__ Slot& slot(int at) const { return reinterpret_cast<Slot*>(routes)[-1 - at]; }  // these lie before the records
};

STEP Route& route_at(const Rules& rules, const Plan& plan, int record) { return *reinterpret_cast<Route*>(plan.routes + record * (1 + rules.totals)); }
STEP i64* room_of(Route& route) { return reinterpret_cast<i64*>(&route + 1); }
STEP i64 with_gaps(const Problem& p, int edge) { return p.missing_roads && edge == NO_ROAD ? 1ll << GAP_BIT : edge; }

// A cell's stop and the road from it. Lanes past the end of a route have its last.
struct Stop {
    int at, node, edge, time;
};

STEP Stop stop_at(const Problem& p, const Rules& rules, const Cells& cells, int size, int depot, int end, int at) {
    at = lesser(at, size);
    const int node = at ? cells[at].node : depot, next = at < size ? cells[at + 1].node : end;
    const int edge = next >= 0 ? distance(p, node, next) : 0;
    return {at, node, edge, road_of(p, rules, node, next, edge).time};
}

// Scans up to 32 cells forward for their prefixes, and as many backward for their suffixes: a lane per cell.
// Each stretch goes on from a cell that an earlier call has filled, or from an end of the route.
template <class Rule>
STEP void scan(const Rules& rules, const Rule& rule, const Cells& cells, int size, const i64* vehicle, const Stop& ahead, const Stop& behind, int base, int mirror) {
    const int top = lesser(size - mirror, WARP - 1), time_before = __shfl_up_sync(ALL_LANES, ahead.time, 1);
    const auto stop = rule.stop(node_of(rules, ahead.node));
    auto prefix = rule.join(rule.of_road(time_before), stop);
    auto suffix = rule.driven(size < WARP ? stop : rule.stop(node_of(rules, behind.node)), behind.time);
    auto start = rule.departure(vehicle), rest = rule.arrival(vehicle);
    if (size >= WARP) {
        if (lane() == 0 && base) start = rule.prefix(cells.segments(base));
        if (lane() == top && behind.at < size) rest = rule.suffix(cells.segments(behind.at));
    }
    if (lane() == top) rule.put_suffix(cells.segments(behind.at), rest), suffix = rule.join(suffix, rest);
    if (lane() == 0) prefix = start;
    const int lanes_earlier = afresh(base + lane() <= size ? lane() : 0), lanes_later = afresh(top - lane());
#pragma unroll
    for (int gap = 1; gap < WARP; gap *= 2) {
        if (gap > size) break;
        const auto earlier = fields_from_lane<Rule, Rule::FORWARD, true>(prefix, gap);
        const auto later = fields_from_lane<Rule, Rule::BACKWARD, false>(suffix, gap);
        if (gap <= lanes_earlier) prefix = rule.join(earlier, prefix);
        if (gap <= lanes_later) suffix = rule.join(suffix, later);
    }
    if (base + lane() <= size) rule.put_prefix(cells.segments(ahead.at), prefix);
    if (lane() && lane() <= top) rule.put_suffix(cells.segments(behind.at - 1), suffix);
}

// Fills in a route whose cells have their stops: its record, its roads, its segments, and `where` each stop is.
STEP void trace(const Problem& p, const Rules& rules, const Plan& plan, const Cells& cells, int size, int record, Route route, u16* where) {
    const i64* vehicle = type_of(rules, route.kind);
    route.end = vehicle[END];
    const int depot = vehicle[DEPOT], end = size ? route.end : -1;
    const int last_base = size < WARP ? 0 : (size - 1) / (WARP - 1) * (WARP - 1);
    __syncwarp();
    if (lane() == 0) route_at(rules, plan, record) = route, cells[0].node = depot;
#pragma unroll 1
    for (int base = 0; base <= last_base; base += WARP - 1) {
        const Stop ahead = stop_at(p, rules, cells, size, depot, end, base + lane());
        Stop behind = ahead;
        if (SWITCHES >= FIRST_RULE && last_base) behind = stop_at(p, rules, cells, size, depot, end, last_base - base + lane());
        if (base + lane() <= size) {
            cells[ahead.at].route = record + (ahead.at == size) * LAST_CELL, cells[ahead.at].edge = ahead.edge;
            if (ahead.at) where[ahead.node] = route.first + ahead.at;
        }
        each_rule(rules, [&](auto rule) { scan(rules, rule, cells, size, vehicle, ahead, behind, base, last_base - base); });
        __syncwarp();
    }
}

// Works out the room of a traced route. Returns its length, with its missing roads from GAP_BIT on.
STEP i64 add_up(const Problem& p, const Rules& rules, const Cells& cells, int size, Route& route) {
    const i64* limits = type_of(rules, route.kind) + LIMITS;
    i64 length = 0;
#pragma unroll 1
    for (int which = 0; which < rules.totals; ++which) {
        i64 total = 0, own_length = 0;
        FOR_LANES(at, 0, size + 1) total += node_of(rules, cells[at].node)[AMOUNTS + which], own_length += with_gaps(p, cells[at].edge);
        length = warp_sum(own_length), total = warp_sum(total);
        if (lane() == 0) room_of(route)[which] = limits[which] - total - (which == p.dims ? length % (1ll << GAP_BIT) : 0);
    }
    __syncwarp();
    return length;
}

// Whether a route keeps every rule. The number of vehicles is no rule of one route.
STEP bool is_sound(const Problem& p, const Rules& rules, const Cells& cells, int size, Route& route, bool allows_gaps) {
    bool breaks = false;
    FOR_LANES(which, 0, rules.totals) breaks |= room_of(route)[which] < 0;
    FOR_LANES(at, 0, size + 1) {
        const Road leg = road_of(p, rules, cells[at].node, at < size ? cells[at + 1].node : route.end, cells[at].edge);
        breaks |= (leg.gap && !allows_gaps) || is_barred(rules, route.kind, cells[at].node);
        breaks |= breaks_on_road(rules, cells.segments(at), leg.time, cells.segments(at), type_of(rules, route.kind), at == size);
    }
    return !ballot(breaks) || !size;
}

struct Layout {
    int cells;  // in use
    int empty;  // the first slot without customers, or -1
};

// Gathers the routes into the plan again after a commit, by way of `staging`. For the whole block.
STEP Layout lay_out(const Rules& rules, const Plan& plan, char* staging) {
    const int words = plan.cells.bytes / 8;
    Layout layout = {0, -1};
#pragma unroll 1
    for (int base = 0; base < plan.slot_count; base += WARP) {
        const int slot = base + lane(), size = slot < plan.slot_count ? plan.slot(slot).size : 0;
        const int count = size ? size + 1 : 0, first = layout.cells + running_sum(count) - count;
        const u32 empty = ballot(slot < plan.slot_count && !size);
        layout = {from_lane(first + count, WARP - 1), layout.empty < 0 && empty ? base + lowest_bit(empty) : layout.empty};
        const bool is_mine = size && slot % team_size() == worker();
        char* source = is_mine ? plan.slot(slot).cells : nullptr;
        if (is_mine) plan.slot(slot).cells = plan.cells.from(first).start, route_at(rules, plan, slot).first = first;
#pragma unroll 1
        for (u32 mine = ballot(is_mine); mine; mine &= mine - 1) {
            const int k = lowest_bit(mine), its_first = from_lane(first, k), its_size = from_lane(size, k);
            const Cells from = {(char*)from_lane((i64)source, k), plan.cells.bytes}, to = Cells{staging, plan.cells.bytes}.from(its_first);
            FOR_LANES(at, 0, its_size + 1) {
                to[at] = {from[at].node, u16(base + k + (at == its_size) * LAST_CELL), from[at].edge};
#pragma unroll 4
                for (int word = 0; word < words - 1; ++word) ((i64*)to.segments(at))[word] = ((i64*)from.segments(at))[word];
                if (at) plan.where[from[at].node] = its_first + at;
            }
        }
    }
    __syncthreads();
#pragma unroll 4
    for (int at = threadIdx.x; at < layout.cells * words; at += blockDim.x) ((i64*)plan.cells.start)[at] = ((i64*)staging)[at];
    __syncthreads();
    return layout;
}

// The plan as a row, which has an entry for each of its cells. For the whole block.
STEP void write_row(const Problem& p, const Rules& rules, const Plan& plan, const Members& members, int cells, i16* out, int width) {
    FOR_THREADS(at, 0, width) {
        const Cell cell = plan.cells[at < cells ? at : 0];
        const int stop = members.tiled ? members.label[cell.node] : cell.node;
        out[at] = at >= cells ? 0 : cell.node < p.depots ? -route_at(rules, plan, cell.route % LAST_CELL).kind : stop;
    }
}
