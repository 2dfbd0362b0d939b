"""Works out the amounts for routes that share customers, as a maximum flow."""

from collections import defaultdict, deque

from .plans import Routes
from .records.packed import Packed


def share_out(packed: Packed, routes: Routes) -> Routes:
    """Amounts in fixed point, shaped like `routes`, that keep the capacity if any do.

    What does not fit goes to the customer's last visit.
    """
    amounts = [[0] * len(route) for route in routes]
    room = [int(packed.problem.capacity[0])] * len(routes)
    visits = defaultdict(list)
    for index, route in enumerate(routes):
        for at, customer in enumerate(route):
            visits[customer].append((index, at))

    def deliver(customer: int, wanted: int) -> int:
        """Some of `wanted`, by moving other customers' amounts along the shortest chain of routes to room."""
        chains = deque([(index, [(index, at, 1)]) for index, at in visits[customer]])
        seen = {index for index, _ in chains}
        while chains:
            index, chain = chains.popleft()
            if room[index]:
                moved = min(wanted, room[index], *(amounts[r][at] for r, at, sign in chain if sign < 0))
                for route, at, sign in chain:
                    amounts[route][at] += sign * moved
                room[index] -= moved
                return moved
            for at, other in enumerate(routes[index]):
                for onward, place in visits[other] if amounts[index][at] else ():
                    if onward not in seen:
                        seen.add(onward)
                        chains.append((onward, [*chain, (index, at, -1), (onward, place, 1)]))
        return 0

    unmet = {}
    for customer in sorted(visits, key=lambda customer: len(visits[customer])):
        left = int(packed.demand[0, customer])
        while left and (moved := deliver(customer, left)):
            left -= moved
        unmet[visits[customer][-1]] = left
    for (index, at), left in unmet.items():
        amounts[index][at] += left
    return amounts
