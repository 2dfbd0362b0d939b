// The second half of a step of ruin_recreate: a customer goes back. Twin of cpu_fallback/plain/recreate.py.
// A lane weighs one side of one of its 16 nearest neighbours, and a fresh edge. Ties go to the nearer neighbour,
// before it rather than after, and then to the earlier fresh edge.
#pragma once
#include "plain/proposal.cuh"

struct Prices {
    i64 weight;    // the price of one whole limit; 0 where no rule may be broken
    i64 per_unit;  // 2**60 / weight
};

struct Guest {
    int node;
    i64 load;  // in the first dimension
};

struct Offer {
    i64 score;  // NO_CHOICE if the place is not allowed
    int place;  // a lane, or WARP plus a fresh edge
    int arriving, leaving;
    Edge edge;
};

STEP Prices prices_for(i64 weight) { return {weight, weight ? (1ll << 60) / weight : 0}; }

// Of an excess, which must not be negative. Without a weight, any costs more than a step can gain.
STEP i64 price_of(const Prices& prices, i64 more) {
    if (!prices.weight) return (i64)(more > 0) << 40;
    return load_strain(lesser(more, MAX_PRICED_STRAIN << STRAIN_BITS)) * prices.weight >> STRAIN_BITS;
}

STEP i64 budget_left(const Proposal& step, const Prices& prices, i64 threshold) {
    if (step.is_strict || !step.excess) return threshold - step.cost;
    const i64 price = price_of(prices, greater(step.excess, -step.excess));
    return threshold - step.cost - (step.excess > 0 ? price : -price);
}

// A place is allowed if the route's first load stays within `most`. For one lane.
STEP Offer weigh(const Problem& p, const Links& plan, const Draft& draft, const Prices& prices, const Guest& guest,
                 const Edge& edge, int place, bool is_open, i64 most) {
    const int route = is_open ? edge.route : 0;
    const i64 over = sum_of(p, plan, draft, route, 0) + guest.load - p.capacity[0];
    Offer offer = {NO_CHOICE, place, 0, 0, edge};
    is_open &= over <= most;
    offer.arriving = is_open ? distance_into(p, edge.start >> 1, guest.node) : 0;
    offer.leaving = is_open ? distance(p, guest.node, edge.end >> 1) : 0;
    const int longer = offer.arriving + offer.leaving - edge.length;
    i64 more = lesser(guest.load, greater(over, 0ll)), toll = 0;
#pragma unroll 1
    for (int which = 1; which < sums_per_route(p); ++which) {
        const i64 sum = sum_of(p, plan, draft, route, which), own = share(p, which, guest.node);
        if (which < p.dims) more += lesser(own, excess(p, which, sum + own));
        else toll = price_of(prices, greater(0ll, excess(p, which, sum + own + longer) - excess(p, which, sum)));
    }
    if (is_open) offer.score = longer + toll + price_of(prices, more);
    return offer;
}

// The same where the step is strict, in 32 bits. A place that is not allowed scores MOST.
STEP int strict_score(const Problem& p, const Links& plan, const Draft& draft, const Guest& guest, Offer& offer, bool is_open) {
    is_open &= sum_of(p, plan, draft, is_open ? offer.edge.route : 0, 0) <= p.capacity[0] - guest.load;
    offer.arriving = is_open ? distance_into(p, offer.edge.start >> 1, guest.node) : 0;
    offer.leaving = is_open ? distance(p, guest.node, offer.edge.end >> 1) : 0;
    return is_open ? offer.arriving + offer.leaving - offer.edge.length : MOST;
}

// These two weigh the fresh edges after `best`, the lane's kept one, and leave it the best of them.
// They return whether no lane's is better, or false in all lanes if every place costs more than the budget.
STEP bool strict_choice(const Problem& p, const Links& plan, const Draft& draft, const Guest& guest, Offer& best,
                        bool is_open, int edges, int banned, i64 budget) {
    int score = strict_score(p, plan, draft, guest, best, is_open), at = lane();
#pragma unroll 1
    do {
        Offer offer = {0, WARP + at, 0, 0, draft.edges[lesser(at, edges - 1)]};
        const int its = strict_score(p, plan, draft, guest, offer, (at < edges) & (offer.edge.route != banned));
        if (its < score) score = its, best = offer;
    } while ((at += WARP) - lane() < edges);
    return (score == warp_min(score)) & (score != MOST) & (score <= budget);
}

STEP bool priced_choice(const Problem& p, const Links& plan, const Draft& draft, const Prices& prices, const Guest& guest,
                        Offer& best, bool is_open, int edges, int banned, i64 budget) {
    const i64 affordable = prices.weight ? lesser(greater(budget, 0ll), prices.weight) * prices.per_unit >> STRAIN_BITS : 0;
    best = weigh(p, plan, draft, prices, guest, best.edge, lane(), is_open, affordable);
    int at = lane();
#pragma unroll 1
    do {
        const Edge edge = draft.edges[lesser(at, edges - 1)];
        const Offer offer = weigh(p, plan, draft, prices, guest, edge, WARP + at, (at < edges) & (edge.route != banned), NO_CHOICE);
        if (offer.score < best.score) best = offer;
    } while ((at += WARP) - lane() < edges);
    const i64 least = budget < MOST ? warp_min((int)lesser<i64>(best.score, MOST)) : warp_min(best.score);
    return (best.score == least) & (least <= budget);
}

// At its best place outside the route `banned`. Returns false if that would cost more than the budget.
STEP bool put_back(const Problem& p, const Links& plan, const Draft& draft, Proposal& step, const Prices& prices,
                   const Guest& guest, int neighbour, int banned, i64 budget) {
    const Node node = plan.nodes[neighbour];
    const int port = 2 * neighbour + (lane() & 1), route = route_at(step, node.place);
    const Edge kept = lane() & 1 ? Edge{u16(port), node.link[1], node.length[1], route} : Edge{node.link[0], u16(port), node.length[0], route};
    const bool is_open = (route >= 0) & (route != banned) & !test_bit(draft.is_cut, port);
    Offer best = {0, lane(), 0, 0, kept};
    const bool is_least = step.is_strict ? strict_choice(p, plan, draft, guest, best, is_open, step.edges, banned, budget)
                                         : priced_choice(p, plan, draft, prices, guest, best, is_open, step.edges, banned, budget);
    if (!ballot(is_least)) return false;
    const int place = least_among(best.place, is_least), winner = place % WARP;
    const int longer = from_lane(best.arriving + best.leaving - best.edge.length, winner), chosen = from_lane(best.edge.route, winner);
    __syncwarp();
    if (lane() == winner) {
        draft.edges[place < WARP ? step.edges : place - WARP] = {best.edge.start, u16(2 * guest.node), best.arriving, chosen};
        draft.edges[step.edges + (place < WARP)] = {u16(2 * guest.node + 1), best.edge.end, best.leaving, chosen};
        if (place < WARP) set_bit(draft.is_cut, best.edge.start), set_bit(draft.is_cut, best.edge.end);
    }
    step.edges += 1 + (place < WARP), step.cost += longer;
    touch(plan, step, chosen);
    step.size += step.route == chosen;
#pragma unroll 1
    for (int which = 0; which < sums_per_route(p); ++which) {
        const i64 more = which ? share(p, which, guest.node) + (which == p.dims) * longer : guest.load;
        add_to_sums(p, plan, draft, step, which, step.route == chosen ? more : 0);
    }
    __syncwarp();
    return true;
}
