// survey.cu for a block with further rules. It also finds which of those rules can bind.
// In: the arrays as they were given. Out, for each instance: what survey.cu gives, with more flags and the number of
// depots among the facts; its windows (2 * nodes, or 0) in float64; and its clock.
// A warp per instance and a lane per value. The first lane adds up what must round as NumPy's sums do.
#define RESIDENT_BLOCKS 4
#include "packing/pack_loads.cuh"
#include "packing/survey.cuh"
#include "rules/segments.cuh"

constexpr double LATE = HORIZON >> 30;  // times from here on may cost the distances their digits, which the host works out

struct Further {
    Values depots, pickups, deliveries_first, time_windows, speed, returns;
};

// What is known of one instance's times.
struct Day {
    double* windows;
    const double* service;
    int depots;
    double speed, latest_end;
};

STEP int read_windows(const Form& form, const Values& values, i64 instance, double* windows) {
    bool is_faulty = false;
    FOR_LANES(node, 0, form.nodes) {
        const double opens = value_of(form, values, instance, 2 * node), stated = value_of(form, values, instance, 2 * node + 1);
        const double closes = stated > MAX_MAGNITUDE || 2 * node < values.skipped ? infinity() : stated;
        is_faulty |= !(opens >= 0 && opens <= closes && opens <= MAX_MAGNITUDE);
        windows[2 * node] = opens, windows[2 * node + 1] = closes;
    }
    return flag_if_any(is_faulty, FAULTY);
}

STEP int read_further(const Form& form, const Further& further, i64 instance, const Day& day, const double* rules) {
    const bool is_sound = day.speed > 0 && day.speed <= MAX_MAGNITUDE && (day.depots == 1 || rules[VEHICLES] == HUGE_FLEET);
    int flags = (is_sound ? 0 : FAULTY) | (stored(further.returns, instance, 0) == 0 ? OPEN_ROUTES : 0);
    if (form.has_windows) flags |= read_windows(form, further.time_windows, instance, day.windows);
    if (form.has_pickups) {
        const Extent pickups = read_amounts(form, further.pickups, instance, day.depots * form.dims, form.nodes * form.dims, nullptr);
        const bool is_first = stored(further.deliveries_first, instance, 0) != 0;
        flags |= pickups.flags | (ANY_PICKUP | DELIVERIES_FIRST * is_first) * (pickups.largest > 0);
    }
    __syncwarp();
    return flags;
}

// Of numbers that are at least 0. NumPy adds a column of a table in turn, and other arrays by pairs.
STEP double sum_of(const double* values, int count, bool is_column, double* left_sums) {
    double total = 0;
    if (lane() == 0 && !is_column) total = pairwise_sum(values, count, left_sums);
#pragma unroll 1
    for (int at = 0; lane() == 0 && is_column && at < count; ++at) total += values[at];
    __syncwarp();
    return warp_largest(total);
}

STEP double total_of(const Form& form, const Values& values, i64 instance, int dim, double* work) {
    read_loads(form, values, instance, dim, work);
    return sum_of(work, form.nodes, form.dims > 1, work + form.nodes);
}

// PICKUPS_BIND if all goods together could fill a vehicle, and ORDER_BINDS if there is a delivery.
STEP int binding_pickups(const Form& form, const Values& demands, const Values& pickups, i64 instance, const double* rules, double* work) {
    int flags = 0;
    for (int dim = 0; dim < form.dims; ++dim) {
        const double delivered = total_of(form, demands, instance, dim, work);
        const double goods = delivered + total_of(form, pickups, instance, dim, work);
        flags |= PICKUPS_BIND * (goods >= rules[CAPACITY + dim]) | ORDER_BINDS * (delivered > 0);
    }
    return flags;
}

// No distance is longer.
STEP double longest_bound(const Form& form, const Values& distances, const double* xy, i64 instance, double in_matrix) {
    if (form.has_matrix) return in_matrix + form.rounds;
    double reach = 0;
    FOR_LANES(node, 0, form.nodes) reach = greater(reach, length_between(form, distances, xy, instance, 0, node));
    return 2 * (warp_largest(reach) + form.rounds);
}

// Fills in the latest end, from the sum of the service times. Returns whether a window closes by then.
STEP bool set_clock(const Form& form, Day& day, double stays, double longest) {
    double last_start = 0, first_close = infinity();
    FOR_LANES(node, 0, form.nodes) {
        last_start = greater(last_start, start_at(form, day.windows, day.service, day.depots, node));
        first_close = lesser(first_close, close_at(form, day.windows, infinity(), node));
    }
    day.latest_end = warp_largest(last_start) + stays + form.nodes * (longest / day.speed);
    return ballot(first_close <= day.latest_end);
}

// The fractions of the times that count, as distances. `latest` gets the latest of those times.
STEP Others times_of(const Form& form, const Day& day, bool binds, double* work, double& latest) {
    const int moments = 2 * form.nodes * binds, stays = form.has_service && (binds || !form.has_clock) ? form.nodes : 0;
    double largest = 0;
    FOR_LANES(at, 0, moments + stays) {
        const double stated = at >= moments ? day.service[at - moments]
                              : at % 2      ? close_at(form, day.windows, day.latest_end, at / 2)
                                            : start_at(form, day.windows, day.service, day.depots, at / 2);
        const double time = stated < infinity() ? stated * day.speed : 0;
        work[at] = rint((time - floor(time)) * 1e9) / 1e9;
        latest = greater(latest, time), largest = greater(largest, work[at]);
    }
    __syncwarp();
    latest = warp_largest(latest);
    return {work, moments + stays, warp_largest(largest)};
}

STEP Digits rich_survey_row(const Form& form, const Given& given, const Further& further, i64 instance, const Surveyed& out, Day& day, double* work) {
    const Reading read = read_given(form, given, instance, day.depots, out);
    int flags = read.flags | read_further(form, further, instance, day, out.rules);
    if (flags & FAULTY) return {FAULTY, 0};
    if (flags & ANY_PICKUP) {
        const int found = binding_pickups(form, given.demands, further.pickups, instance, out.rules, work);
        flags |= flags & DELIVERIES_FIRST ? found : found & PICKUPS_BIND;
    }
    const double stays = sum_of(out.service, form.nodes * form.has_service, false, work);
    const double longest = longest_bound(form, given.distances, out.xy, instance, read.matrix.largest);
    const bool binds = set_clock(form, day, stays, longest);
    Others others = service_that_counts(form, out, read.slowest);
    double latest = 0;
    flags |= WINDOWS_BIND * binds;
    // The plain operators would count service time toward a route's length.
    const bool has_own_rule = flags & (OPEN_ROUTES | WINDOWS_BIND | PICKUPS_BIND | ORDER_BINDS);
    if (has_own_rule || day.depots > 1 || (form.has_clock && others.largest > 0)) {
        others = times_of(form, day, binds, work, latest);
        const bool is_late = greater(latest, stays * day.speed) >= LATE;
        flags |= RICH | IRREGULAR * (is_late || day.depots == form.nodes || read.matrix.flags & MISSING_ROADS);
    }
    const Digits found = find_digits(form, given.distances, out.xy, instance, read.matrix, others);

    // A route in a step is two pieces of sound ones, with a few new roads.
    const double scale = power(form.powers, found.digits);
    bool is_endless = flags & OPEN_ROUTES;
    FOR_LANES(depot, 0, day.depots) is_endless |= close_at(form, day.windows, day.latest_end, depot) == infinity();
    const double stop = lesser(longest * scale + 1, MAX_EDGE) + read.slowest * day.speed * scale + 1;
    const double span = latest * scale + (ballot(is_endless) ? form.nodes : 0) * stop;
    return {flags | found.flags | WIDE_TIMES * (binds && 2 * span + 8 * stop >= 0x1p31 - 2), found.digits};
}

KERNEL rich_survey(Problem, Launch launch, Form form, Given given, Further further, Rows<double> xy, Rows<double> service,
                   Rows<double> rules, Rows<double> windows, Rows<double> clocks, Rows<i16> facts) {
    double* work = Arena(launch).take<double>(3 * form.nodes + DEEPEST);
    FOR_EACH_ROW(at, launch) {
        __syncwarp();
        Day day = {windows[at], service[at], (int)stored(further.depots, at, 0), value_of(form, further.speed, at, 0), 0};
        const Digits found = rich_survey_row(form, given, further, at, {xy[at], service[at], rules[at]}, day, work);
        if (lane() == 0) {
            clocks[at][SPEED] = day.speed, clocks[at][LATEST_END] = day.latest_end;
            facts[at][FLAGS] = found.flags, facts[at][DIGITS] = found.digits, facts[at][DEPOTS] = day.depots;
        }
    }
}
