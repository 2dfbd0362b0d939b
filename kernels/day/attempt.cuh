// One step of ruin and recreate on a plan with a day table.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/attempt.py, which explains it.
#pragma once
#include "day/offers.cuh"
#include "day/placing.cuh"
#include "day/plan.cuh"
#include "day/ruin.cuh"
#include "day/seeking.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

STEP i64 price_of(const Day& day, const Plan& plan, i64 lead) {
    i64 reward{};
    reward = reward_of(day, lead);
    if (plan.tally[MODE] == SQUEEZING) {
        return reward == REQUIRED ? plan.hardness[lead] : 0;
    }
    return (reward == REQUIRED && plan.tally[WEIGHT]) ? ((plan.tally[WEIGHT] * plan.hardness[lead]) >> 3) : reward;
}

STEP void invite(const Day& day, const Plan& plan, i64 lead) {
    if (plan.slot_of[lead] == LEFT && plan.stamps[lead] != plan.tally[SERIAL]) {
        plan.stamps[lead] = plan.tally[SERIAL];
        plan.tally[PRICES] -= price_of(day, plan, lead);
        plan.tally[NEWLY_ABSENT] -= reward_of(day, lead) == REQUIRED;
        enqueue(day, plan, lead);
    }
}

ROUTINE i64 prepare(const Day& day, const Plan& plan, i16* near, i64 near_width, u64 dice) {
    i64 *tally{};
    u64 bits{};
    i64 lead{}, absent{}, seed{}, most{}, first{};
    begin(plan);
    tally = plan.tally;
    bits = draw(dice, SEED);
    lead = plan.members[below(bits, 0, tally[MEMBERS])];
    absent = tally[ABSENT];
    lead = (absent && quarter(bits, 0, 100) < SEEKS_ABSENT) ? plan.absent[below(bits, 1, absent)] : lead;
    seed = (stop_of(day, lead)[PARTNER] && quarter(bits, 1, 2)) ? stop_of(day, lead)[PARTNER] : lead;
    invite(day, plan, lead);
    most = 1 + quarter(bits, 2, MOST_INVITED);
    first = below(bits, 2, absent);
    ROLLED for (i64 k = 0, k_end = lesser<i64>(absent, MOST_INVITED / 2); k < k_end; ++k) {
        invite(day, plan, plan.absent[(first + k) % absent]);
    }
    ROLLED for (i64 k = 0, k_end = (tally[HAS_PRIZES] || absent) ? lesser<i64>(AROUND, near_width) : 0; k < k_end; ++k) {
        if (tally[QUEUED] < most) {
            invite(day, plan, lead_of(day, i64(near[seed * near_width + k])));
        }
    }
    ruin(day, plan, seed, near, near_width, dice);
    if (!reshape(day, plan, dice)) {
        return -1;
    }
    line_up(day, plan, dice);
    return lead;
}

STEP i64 added(const Plan& plan) {
    i64 *tally{};
    i64 gaps{};
    tally = plan.tally;
    gaps = tally[MODE] == ACROSS_GAPS ? (tally[WEIGHT] * (tally[ALL_GAPS] - tally[GAPS_BEFORE])) : 0;
    return tally[TOTAL] - tally[TOTAL_BEFORE] + tally[PRICES] + gaps;
}

STEP bool is_lost(const Plan& plan, i64 threshold) {
    if (plan.tally[MODE] == SQUEEZING) {
        return plan.tally[PRICES] > 0 && plan.tally[NEWLY_ABSENT] >= 0;
    }
    return added(plan) > threshold;
}

ROUTINE i64 settle(const Day& day, const Plan& plan, const Guest& guest, i64 place, i64 threshold) {
    i64 price{};
    price = price_of(day, plan, guest.lead);
    if (place != NO_CHOICE && (price > 0 || plan.tally[MODE] != SQUEEZING)) {
        if (!take_offer(day, plan, guest, place, true)) {
            return REFUSED;
        }
    } else if (price == REQUIRED) {
        return FAILED;
    } else {
        plan.tally[PRICES] += price;
        plan.tally[NEWLY_ABSENT] += reward_of(day, guest.lead) == REQUIRED;
    }
    return is_lost(plan, threshold) ? FAILED : PLACED;
}

STEP bool has_empty_trip(const Day& day, const Plan& plan, i64 slot) {
    i64 *route{};
    route = route_in(plan, slot);
    ROLLED for (i64 at = 0, at_end = route[SIZE] > route[STOPS] ? (route[SIZE] + 1) : 0; at < at_end; ++at) {
        if (!is_stop(day, cell_of(day, route, at)[NODE]) && !is_stop(day, cell_of(day, route, at + 1)[NODE])) {
            return true;
        }
    }
    return false;
}

STEP void cheapen(const Day& day, const Plan& plan, i64 slot, u64 bits) {
    i64 *route{};
    i64 best{}, price{}, kind{};
    route = route_in(plan, slot);
    best = route[KIND];
    price = route[PRICE];
    ROLLED for (i64 k = 0, k_end = route[STOPS] ? lesser<i64>(MOST_RETYPES, day.p.types - 1) : 0; k < k_end; ++k) {
        kind = free_kind(day, plan, below(bits, k, day.p.types));
        if (kind >= 0) {
            retype(day, plan, slot, kind);
            if (route[FAULT] == SOUND && route[PRICE] < price) {
                best = kind;
                price = route[PRICE];
            }
        }
    }
    if (route[KIND] != best) {
        retype(day, plan, slot, best);
    }
}

ROUTINE bool conclude(const Day& day, const Plan& plan, u64 dice, bool retypes, i64 threshold) {
    i64 *tally{};
    i64 slot{};
    tally = plan.tally;
    ROLLED for (i64 k = 0, k_end = tally[TOUCHED]; k < k_end; ++k) {
        slot = plan.touched[k];
        if (has_empty_trip(day, plan, slot)) {
            open_route(day, plan, slot, route_in(plan, slot)[SIZE]);
            sweep(day, plan, slot);
        }
        if (retypes) {
            cheapen(day, plan, slot, draw(draw(dice, FIRST_GUEST - 3), k));
        }
        if (route_in(plan, slot)[FAULT] != SOUND) {
            return false;
        }
    }
    ROLLED for (i64 k = 0, k_end = tally[TOUCHED]; k < k_end; ++k) {
        if (plan.spare[route_in(plan, plan.touched[k])[KIND]] < 0) {
            return false;
        }
    }
    if (tally[USED] > tally[MOST_USED] || (tally[ALL_GAPS] > tally[GAPS_BEFORE] && tally[MODE] != ACROSS_GAPS)) {
        return false;
    }
    if (tally[MODE] == SQUEEZING && (tally[NEWLY_ABSENT] < 0 || tally[PRICES])) {
        return tally[NEWLY_ABSENT] < 0 || tally[PRICES] < 0;
    }
    return added(plan) <= threshold && (added(plan) != 0 || below(dice, FIRST_GUEST - 2, PLATEAU_ODDS) == 0);
}

STEP Guest guest_for(const Day& day, const Plan& plan, i64 k, u64 dice) {
    u64 manner{}, own{};
    i64 *tally{};
    i64 lead{}, home{}, may_open{}, gap_price{};
    manner = draw(dice, LOTS);
    own = draw(dice, FIRST_GUEST + k);
    tally = plan.tally;
    lead = plan.queue[k] & 65535;
    home = plan.queue[k] >> 16;
    may_open = day.header[TOLL] <= 1 || vehicle_of(day, 0)[MOST_RELOADS] > 0;
    gap_price = quarter(manner, 0, 4) ? NO_GAPS : (4 * tally[MEAN_EDGE]);
    return Guest{lead, stop_of(day, lead)[PARTNER], home ? home : -1, bool(k == 0 && quarter(own, 0, 100) < BANS), bool(k == 0 && may_open && quarter(own, 1, 100) < IS_ALONE), bool(quarter(manner, 1, 100) >= WAIVES_FIXED), tally[MODE] == ACROSS_GAPS ? tally[WEIGHT] : gap_price, quarter(manner, 2, 100) < IS_CARELESS ? 256 : BLINKS, own};
}

STEP Wish wish_for(const Day& day, const Plan& plan, const Guest& guest, i16* near, i64 near_width, i64 seed, bool is_eager, i64 threshold) {
    i64 most{};
    most = NO_GAPS / 2;
    if (plan.tally[MODE] != SQUEEZING && !day.p.missing_roads) {
        most = lesser<i64>(most, threshold - added(plan));
    }
    if (plan.tally[MODE] != SQUEEZING && !is_eager) {
        most = lesser<i64>(most, price_of(day, plan, guest.lead));
    }
    if (guest.home < 0) {
        return Wish{near, near_width, guest.lead == seed ? ALL_ROUTES : TOUCHED_ROUTES, NO_CHOICE, most};
    }
    return Wish{near, near_width, NEAR_ROUTES, (USUAL_DETOUR * plan.tally[MEAN_EDGE]) * (guest.partner ? 2 : 1), most};
}

STEP bool attempt(const Day& day, const Plan& plan, i16* near, i64 near_width, u64 dice, i64 threshold) {
    i64 seed{}, retypes{}, is_eager{}, allowed{}, outcome{};
    u64 bits{};
    Guest guest{};
    Offer offer{};
    Wish wish{};
    seed = alone([&] { return prepare(day, plan, near, near_width, dice); });
    bits = draw(dice, FIRST_GUEST - 1);
    retypes = day.p.types > 1 && quarter(bits, 0, 100) < RETYPES;
    is_eager = quarter(bits, 1, 100) < IS_EAGER;
    allowed = retypes ? NO_CHOICE : threshold;
    ROLLED for (i64 k = 0, k_end = seed >= 0 ? plan.tally[QUEUED] : 0; k < k_end; ++k) {
        guest = guest_for(day, plan, k, dice);
        offer = Offer{-NO_CHOICE, 0};
        outcome = REFUSED;
        wish = wish_for(day, plan, guest, near, near_width, seed, is_eager, allowed);
        ROLLED for (i64 turn = 0, turn_end = TRIES + 1; turn < turn_end; ++turn) {
            offer = turn < TRIES ? seek(day, plan, guest, wish, offer) : Offer{0, NO_CHOICE};
            outcome = alone([&] { return settle(day, plan, guest, offer.place, allowed); });
            if (outcome != REFUSED) {
                break;
            }
        }
        if (outcome == FAILED) {
            return false;
        }
    }
    return seed >= 0 && alone([&] { return conclude(day, plan, dice, retypes, threshold); }) != 0;
}

}
