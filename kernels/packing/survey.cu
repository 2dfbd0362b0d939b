// Checks the arguments of a Batch, and finds how many decimals each instance's integer distances get.
// In: the arrays as they were given. Out, for each instance: xy (2 * nodes, or 0), service (nodes, or 0) and rules
// in float64, and facts. An instance that is FAULTY gets no other fact.
// A warp per instance and a lane per value. A matrix is read once, unless its entries are short decimals.
#include "packing/survey.cuh"

KERNEL survey(Problem, Launch launch, Form form, Given given, Rows<double> xy, Rows<double> service, Rows<double> rules,
              Rows<i16> facts) {
    FOR_EACH_ROW(instance, launch) {
        const Surveyed out = {xy[instance], service[instance], rules[instance]};
        const Reading read = read_given(form, given, instance, 1, out);
        Digits found = {FAULTY, 0};
        if (!(read.flags & FAULTY)) {
            found = find_digits(form, given.distances, out.xy, instance, read.matrix, service_that_counts(form, out, read.slowest));
            found.flags |= read.flags;
        }
        if (lane() == 0) facts[instance][FLAGS] = found.flags, facts[instance][DIGITS] = found.digits;
    }
}
