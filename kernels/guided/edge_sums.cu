// Adds each plan's value to each of its edges. A row here is an instance.
// In: plans (instances, population * width); values (instances, population); and ends (instances, 2 * types), with
// the node at which each type of vehicle starts, and that at which it ends or else -1.
// Out: sums (instances, nodes * nodes), from row to column.
// A warp per instance and a lane per stop. The plans take turns, so each sum is added in the twin's order.
#include "core/problem.cuh"

constexpr int RELOAD_AT_ZERO = 32767;

// Each lane has an edge, or -1. Where a plan repeats one, the first of its lanes adds for all of them.
STEP void add_to_edges(double* sums, int edge, double value) {
    const u32 equals = __match_any_sync(ALL_LANES, edge);
    for (int times = edge >= 0 && !(equals & lanes_before()) ? __popc(equals) : 0; times; --times) sums[edge] += value;
    __syncwarp();
}

// Of the route that has a stop at `at`.
STEP int kind_at(const i16* row, int at) {
    while (at >= 0 && row[at] > 0) --at;
    return at < 0 ? 0 : -row[at];
}

KERNEL edge_sums(Problem, Launch launch, Rows<const i16> plans, Rows<const double> values, Rows<const i64> ends, i64 nodes, Rows<double> sums) {
    const int width = plans.width / greater(1ll, values.width);
    FOR_EACH_ROW(index, launch) {
        fill(sums[index], 0, nodes * nodes, 0.0);
        for (int plan = 0; plan < values.width; ++plan) {
            const i16* row = plans[index] + (i64)plan * width;
            for (int at = lane(); at - lane() < width; at += WARP) {
                const bool is_stop = at < width && row[at] > 0;
                const bool is_first = is_stop && (at == 0 || row[at - 1] <= 0), is_last = is_stop && (at + 1 == width || row[at + 1] <= 0);
                const i64* depots = ends[index] + (is_first || is_last ? 2 * kind_at(row, at) : 0);
                const int here = is_stop ? row[at] % RELOAD_AT_ZERO : 0;
                const int before = is_stop && !is_first ? row[at - 1] % RELOAD_AT_ZERO : depots[0];
                add_to_edges(sums[index], is_stop ? before * nodes + here : -1, values[index][plan]);
                add_to_edges(sums[index], is_last && depots[1] >= 0 ? here * nodes + depots[1] : -1, values[index][plan]);
            }
        }
    }
}
