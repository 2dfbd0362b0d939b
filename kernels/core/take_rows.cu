// Copies chosen rows of two arrays, which is all that a search does with plans between operators.
// In: rows (count, width) and others (any, width); chosen (rows), in which the others are numbered from `count`.
// Out: taken (rows, width). A warp per row and a lane per entry.
#include "core/problem.cuh"

KERNEL take_rows(Problem, Launch launch, Rows<const i16> rows, i64 count, Rows<const i16> others, const i64* chosen,
                 Rows<i16> taken) {
    FOR_EACH_ROW(index, launch) {
        const i64 from = chosen[index];
        const i16* source = from < count ? rows[from] : others[from - count];
        FOR_LANES(at, 0, (int)taken.width) taken[index][at] = source[at];
    }
}
