// Takes customers out of plans, and lists them first.
// In: plans (rows, any), and removed (rows, any), whose numbers are below `nodes`. Only those above 0 are customers.
// Out: rests, the plans without those; and orders (rows, width): the removed and then the plan's others, once each,
// cut off or padded with 0. A warp per plan.
#include "core/problem.cuh"

STEP int list_unseen(const i16* row, int size, u32* seen, i16* order, int count, int width) {
#pragma unroll 1
    for (int at = lane(); at - lane() < size; at += WARP) {
        const int node = at < size ? row[at] : 0;
        const bool is_fresh = is_first_with(node) && node > 0 && !test_bit(seen, node);
        const u32 fresh = ballot(is_fresh);
        const int place = count + __popc(fresh & lanes_before());
        __syncwarp();
        if (is_fresh) set_bit(seen, node);
        if (is_fresh && place < width) order[place] = node;
        count += __popc(fresh);
        __syncwarp();
    }
    return count;
}

KERNEL take_out(Problem, Launch launch, Rows<const i16> plans, Rows<const i16> removed, i64 width, i64 nodes, Rows<i16> rests, Rows<i16> orders) {
    u32* seen = Arena(launch).take<u32>(bitset_words(nodes));
    FOR_EACH_ROW(index, launch) {
        const i16* row = plans[index];
        fill(seen, 0, bitset_words(nodes), 0u);
        const int count = list_unseen(removed[index], removed.width, seen, orders[index], 0, width);
        const auto stays = [&](int at) { return row[at] <= 0 || !test_bit(seen, row[at]); };
        fill<i16>(rests[index], compact(plans.width, stays, [&](int k, int at) { rests[index][k] = row[at]; }), rests.width, 0);
        fill<i16>(orders[index], list_unseen(row, plans.width, seen, orders[index], count, width), width, 0);
    }
}
