"""Split deliveries in plain Python. A route is a list of (customer, amount)."""

import math
from collections import Counter

from reference import below, draw


def stops(route):
    return [customer for customer, _ in route]


def load(route):
    return sum(amount for _, amount in route)


def cost(rules, plan):
    return sum(rules.distance(stops(route)) for route in plan)


def feasible(rules, plan):
    delivered = Counter()
    for route in plan:
        for customer, amount in route:
            delivered[customer] += amount
        too_long = not math.inf > rules.length(stops(route)) <= rules.limit
        if too_long or len(route) > rules.stops or load(route) > rules.capacity[0] + 1e-9:
            return False
    served = all(
        c in delivered and abs(delivered[c] - rules.demands[c][0]) < 1e-9 for c in range(1, rules.n + 1)
    )
    return served and len(plan) <= rules.fleet


def choose(rules, plan, dice):
    seed, wanted = 1 + below(dice, 0, rules.n), 2 + below(dice, 1, 13)
    nearest = sorted(range(1, rules.n + 1), key=lambda c: (c != seed, rules.d[seed][c], c))[:41]
    removed, ruined = set(), {}
    for rank, customer in enumerate(nearest):
        index = max(at for at, route in enumerate(plan) if customer in stops(route))
        if len(removed) < wanted and customer not in removed and index not in ruined:
            route, own = stops(plan[index]), draw(dice, 9 + rank)
            count = 1 + below(own, 0, min(len(route), 10))
            starts = [at for at in range(len(route) - count + 1) if customer in route[at : at + count]]
            first = starts[below(own, 1, len(starts))]
            removed.update(route[first : first + count])
            ruined[index] = first
    return removed, list(ruined.items())


def swap_tails(rules, plan, before, gaps, flip, longest):
    """`plan` is `before` without the removed customers."""
    (a, _), (b, _) = gaps
    head_a, tail_a, head_b, tail_b = (
        [visit for visit in part if visit in plan[index]]
        for index, gap in gaps
        for part in (before[index][:gap], before[index][gap:])
    )
    if flip:
        head_b, tail_b = tail_b[::-1], head_b[::-1]
    made = head_a + tail_b, head_b + tail_a
    fit = all(load(route) <= rules.capacity[0] and len(route) <= longest for route in made)
    if fit and not set(stops(plan[a])) & set(stops(plan[b])):
        plan[a], plan[b] = made


def deliver(rules, plan, customer, dice, eager, longest, units):
    """Whether the customer was served. `units` turns an amount into the units that rank offers."""
    left, offers = rules.demands[customer][0], []
    for index, route in enumerate(plan):
        room, order = rules.capacity[0] - load(route), stops(route)
        if (room or not left) and len(route) < longest and (not route or below(dice, index, 100) >= 4):
            longer = [[*order[:at], customer, *order[at:]] for at in range(len(order) + 1)]
            best = min(longer, key=rules.distance)
            detour = int(rules.distance(best) - rules.distance(order))
            if rules.length(best) <= rules.limit:
                ratio = (max(detour, 0) + 1) * 65536 // (units(min(room, left)) + 1)
                offers.append(
                    {"rank": (ratio, index), "detour": detour, "room": room, "at": best.index(customer)}
                )
    filled, chosen = [], None
    while True:
        whole = min(
            (o for o in offers if o["room"] >= left), key=lambda o: (o["detour"], o["rank"][1]), default=None
        )
        part = min((o for o in offers if o["room"] < left), key=lambda o: o["rank"], default=None)
        total = sum(offer["detour"] for offer in [*filled, whole]) if whole else None
        if whole and (eager or not chosen or total <= sum(offer["detour"] for offer in chosen)):
            chosen = [*filled, whole]
        if not part or (whole and whole["rank"] < part["rank"]):
            break
        filled.append(part)
        offers.remove(part)
        left -= part["room"]
    left = rules.demands[customer][0]
    for offer in chosen or []:
        plan[offer["rank"][1]].insert(offer["at"], (customer, min(left, offer["room"])))
        left -= offer["room"]
    return bool(chosen)


def split_recreate(rules, start, steps, heat, key, slots, longest, units):
    """The last and the best plan of a start that serves everyone."""
    temperature = round(heat * 65536) * int(cost(rules, start)) // (sum(map(len, start)) + len(start)) // 256
    current = best = start + [[] for _ in range(min(2, slots - len(start)))]
    symmetric = all(rules.d[a][b] == rules.d[b][a] for a in range(rules.n + 1) for b in range(a))
    for step in range(steps):
        dice = draw(key, step)
        threshold = temperature * round(-256 * math.log((below(dice, 5, 1024) + 0.5) / 1024)) // 65536
        (removed, gaps), rule = choose(rules, current, dice), below(dice, 2, 11)
        plan = [[visit for visit in route if visit[0] not in removed] for route in current]
        if len(gaps) > 1 and below(dice, 7, 100) < 50:
            swap_tails(rules, plan, current, gaps[:2], symmetric and below(dice, 8, 2), longest)

        def turn(c, rule=rule, dice=dice):
            ranks = [-rules.d[0][c]] * 5 + [-rules.demands[c][0]] * 2 + [rules.d[0][c], 0, 0, 0]
            return ranks[rule], below(draw(dice, 3), c, 2**15), c

        for k, customer in enumerate(sorted(removed, key=turn)):
            if cost(rules, plan) - cost(rules, current) > threshold:
                break
            if not deliver(
                rules, plan, customer, draw(draw(dice, 6), k), below(dice, 4, 100) < 30, longest, units
            ):
                break
        else:
            if cost(rules, plan) - cost(rules, current) <= threshold and feasible(
                rules, list(filter(None, plan))
            ):
                current = plan
                best = min(best, current, key=lambda plan: cost(rules, plan))
    return [list(filter(None, plan)) for plan in (current, best)]
