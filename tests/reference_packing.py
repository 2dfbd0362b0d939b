"""What packing must give, in plain Python with exact decimals. It shares no code with the package."""

import math
import statistics
from decimal import Decimal

NO_ROAD = 2**29


def decimals_of(instance):
    """That an integer distance has: the fewest that hold every length and service time, if so many fit."""
    nodes = range(len(instance.demands))
    lengths = [float(instance.distance(a, b)) for a in nodes for b in nodes]
    values = [x for x in lengths if x < math.inf] + instance.service_time.tolist() * bool(instance.max_length)
    if not max(values):
        return 0
    finest = (Decimal(2**24 if math.inf in lengths else 2**27) / Decimal(max(values))).adjusted()
    return min(finest, max(0, *(-Decimal(f"{x:.14g}").normalize().as_tuple().exponent for x in values)))


def edges(instance):
    nodes, scale = range(len(instance.demands)), 10.0 ** decimals_of(instance)
    lengths = [[float(instance.distance(a, b)) for b in nodes] for a in nodes]
    return [[NO_ROAD if x == math.inf else math.floor(x * scale + 0.5) for x in row] for row in lengths]


def nearest(matrix, customer, count):
    others = [other for other in range(1, len(matrix)) if other != customer]
    return sorted(others, key=lambda other: (matrix[customer][other], other))[:count]


def remoteness(rules, a, b):
    """Between two customers of a rich instance: the travel time, a fifth of the least wait, and the least lateness."""

    def one_way(a, b):
        (opens, closes), (next_opens, next_closes) = rules.windows[a], rules.windows[b]
        busy = rules.service[a] + rules.travel(a, b)
        wait, lateness = max(0, next_opens - closes - busy), max(0, opens + busy - next_closes)
        return rules.travel(a, b) + wait / 5 + lateness

    return min(one_way(a, b), one_way(b, a))


def hardest_first(demand, capacity, reach):
    """`demand` has a row of integers for each dimension."""

    def hardness(customer):
        return sum(row[customer] / max(1, most) for row, most in zip(demand, capacity, strict=True)), reach[
            customer
        ]

    return sorted(range(1, len(reach)), key=hardness, reverse=True)


def most_stops(demand, capacity):
    def fitting(row, most):
        return max(k for k in range(len(row)) if sum(sorted(row[1:])[:k]) <= most)

    return min(map(fitting, demand, capacity))


def near_shift(reach):
    roads = [x for x in reach[1:] if x < NO_ROAD]
    return max(0, int(statistics.median(roads or [0])).bit_length() - 13)
