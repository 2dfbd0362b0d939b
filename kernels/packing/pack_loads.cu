// All that a Problem holds beside its distances, for a block that has been surveyed.
// In: the demands and the distances, and all that survey.cu gave. Out, for each instance: the arrays demand,
// capacity, service and order; the scale of each load; and the numbers that PACKED_FIELDS names.
// A warp per instance and a lane per customer, which finds its place in an order by counting those before it.
// The order is by share of the capacity and then by distance from the depot, both falling, and then by number.
#define RESIDENT_BLOCKS 7  // which leaves the 72 registers that it needs
#include "packing/pack_loads.cuh"

KERNEL pack_loads(Problem, Launch launch, Form form, Values demands, Values distances, Rows<const double> xy,
                  Rows<const double> service, Rows<const double> rules, Rows<const i16> facts, Rows<i64> demand,
                  Rows<i64> capacity, Rows<i64> fixed_service, Rows<i16> order, Rows<double> load_scales, Rows<i64> numbers) {
    const Work work = work_of(launch, form.nodes);
    FOR_EACH_ROW(at, launch) {
        const Source source = {at, xy[at], service[at], rules[at], facts[at][DIGITS], rules[at][MAX_STOPS], rules[at][MAX_LENGTH]};
        pack_row(form, demands, distances, source, {demand[at], capacity[at], fixed_service[at], order[at], load_scales[at], numbers[at]}, work);
    }
}
