// The integer matrices of a block that has been surveyed.
// In: the distances, and xy and facts from survey.cu. Out, for each instance: the matrix and its transpose, each followed by
// zeros up to its width; and whether the two are equal.
// A warp per instance and a lane per entry.
#include "packing/unpacked.cuh"

KERNEL pack_distances(Problem, Launch launch, Form form, Values distances, Rows<const double> xy, Rows<const i16> facts,
                      i64 slack, Rows<int> matrices, Rows<int> transposes, bool* symmetric) {
    const int nodes = form.nodes, entries = nodes * nodes;
    FOR_EACH_ROW(instance, launch) {
        const double scale = power(form.powers, facts[instance][DIGITS]);
        int *matrix = matrices[instance], *transposed = transposes[instance];
        FOR_LANES(at, 0, entries) {
            const int a = at / nodes, b = at % nodes;
            matrix[at] = transposed[b * nodes + a] = to_edge(length_between(form, distances, xy[instance], instance, a, b), scale);
        }
        FOR_LANES(at, entries, entries + (int)slack) matrix[at] = transposed[at] = 0;
        __syncwarp();
        bool differs = false;
        FOR_LANES(at, 0, entries) differs |= matrix[at] != transposed[at];
        differs = ballot(differs);
        if (lane() == 0) symmetric[instance] = !differs;
    }
}
