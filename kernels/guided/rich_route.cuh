// A route of a rich instance that grows at its end. Twin of cpu_fallback/guided/rich_route.py.
// `fits` is for one lane, and the other functions are for the whole warp.
#pragma once
#include "rules/trips.cuh"

struct RichRoute {
    const Problem& p;
    const Rules& rules;
    i64* totals;
    char* link;  // the route's prefix and its arrival, under each rule
    int kind, here;
    i64 length;

    __device__ void start(int type) {
        const i64* vehicle = type_of(rules, type);
        kind = type, here = vehicle[DEPOT], length = 0;
        __syncwarp();
        if (lane() == 0) each_rule(rules, [&](auto rule) { rule.put_prefix(link, rule.departure(vehicle)), rule.put_suffix(link, rule.arrival(vehicle)); });
        fill(totals, 0, rules.totals, 0ll);
    }

    __device__ bool fits(int customer) const {
        const i64 *vehicle = type_of(rules, kind), *record = node_of(rules, customer);
        const Road there = road(p, rules, here, customer), onward = road(p, rules, customer, vehicle[END]);
        bool breaks = there.gap || onward.gap || is_barred(rules, kind, customer);
#pragma unroll 1
        for (int which = 0; which < rules.totals; ++which) {
            const i64 driven = which == p.dims ? length + there.distance + onward.distance : 0;
            breaks |= totals[which] + record[AMOUNTS + which] + driven > vehicle[LIMITS + which];
        }
        return !breaks && !breaks_on_insertion(rules, link, there.time, record, onward.time, link, vehicle);
    }

    __device__ void extend(int customer) {
        const i64* record = node_of(rules, customer);
        const Road there = road(p, rules, here, customer);
        FOR_LANES(which, 0, rules.totals) totals[which] += record[AMOUNTS + which];
        if (lane() == 0) each_rule(rules, [&](auto rule) { rule.put_prefix(link, rule.join(rule.driven(rule.prefix(link), there.time), rule.stop(record))); });
        length += there.distance, here = customer;
        __syncwarp();
    }
};
