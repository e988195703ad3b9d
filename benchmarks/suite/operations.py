"""Small models of queues, stock and schedules. Each returns the cost of one run."""

# In compiled code np.random is Numba's own generator, not NumPy's global one.
# ruff: noqa: NPY002

import numpy as np

from simulators.compiled import kernel


@kernel()
def stock(x: np.ndarray, seed: int) -> float:
    """Daily cost of an (s, S) policy with random lead times; x = s, S - s."""
    np.random.seed(seed)
    days = 150
    arriving = np.zeros(days + 8)
    level = position = 60.0
    cost = 0.0
    for day in range(days):
        demand, lead = np.random.exponential(12.0), np.random.randint(1, 7)
        level += arriving[day] - demand
        position -= demand
        cost += 0.2 * max(level, 0.0) + 3.0 * max(-level, 0.0)
        if position < x[0]:
            arriving[day + lead] += x[0] + x[1] - position
            position = x[0] + x[1]
            cost += 60.0
    return cost / days


@kernel()
def tandem(x: np.ndarray, seed: int) -> float:
    """Time through a row of queues plus the price of their service rates x.

    The noise grows steeply toward slow servers.
    """
    np.random.seed(seed)
    customers = 120
    free_at = np.zeros(len(x))
    arrival = waited = 0.0
    for _ in range(customers):
        arrival += np.random.exponential(1.0)
        clock = arrival
        for station in range(len(x)):
            clock = max(clock, free_at[station]) + np.random.exponential(1.0) / x[station]
            free_at[station] = clock
        waited += clock - arrival
    prices = 0.25 * 1.7 ** np.arange(len(x))
    return waited / customers + (prices * x).sum()


@kernel()
def clinic(x: np.ndarray, seed: int) -> float:
    """Waiting, idling and overtime in a clinic whose appointments are x minutes apart."""
    np.random.seed(seed)
    sessions = 4
    cost = 0.0
    for _ in range(sessions):
        appointment = free_at = 0.0
        for patient in range(len(x) + 1):
            comes = np.random.random() > 0.1
            visit = np.random.lognormal(2.3 + 0.4 * (patient % 3), 0.45)
            if comes:
                cost += max(free_at - appointment, 0.0) + 2 * max(appointment - free_at, 0.0)
                free_at = max(free_at, appointment) + visit
            if patient < len(x):
                appointment += x[patient]
        cost += 2 * max(free_at - 220.0, 0.0)
    return cost / sessions


TOWNS = np.array([[0.15, 0.2], [0.8, 0.15], [0.5, 0.55], [0.2, 0.85], [0.85, 0.8]])
TOWN_SHARES = np.cumsum([0.32, 0.24, 0.08, 0.16, 0.2])


@kernel()
def ambulances(x: np.ndarray, seed: int) -> float:
    """The share of calls reached late from bases at (x0, x1), (x2, x3), ...

    There are more towns than bases, so there is a valley for each choice of towns.
    """
    np.random.seed(seed)
    calls = 100
    free_at = np.zeros(len(x) // 2)
    clock = late = 0.0
    for _ in range(calls):
        clock += np.random.exponential(1.0)
        town = TOWNS[np.searchsorted(TOWN_SHARES[:-1], np.random.random())]
        east, north = np.random.normal(town[0], 0.07), np.random.normal(town[1], 0.07)
        soonest, sent = np.inf, 0
        for base in range(len(free_at)):
            drive = abs(x[2 * base] - east) + abs(x[2 * base + 1] - north)
            response = max(free_at[base] - clock, 0.0) + drive
            if response < soonest:
                soonest, sent = response, base
        free_at[sent] = clock + soonest + np.random.exponential(0.1)
        late += soonest > 0.25
    return late / calls


@kernel()
def project(x: np.ndarray, seed: int) -> float:
    """The length of a project whose tasks take x on average, plus the price of haste."""
    np.random.seed(seed)
    tasks = (
        (0, 1), (0, 2), (0, 6), (1, 2), (1, 3), (1, 5), (2, 5), (2, 8),
        (3, 4), (3, 6), (4, 5), (4, 7), (5, 8), (6, 7), (7, 8),
    )  # fmt: skip
    projects = 5
    length = 0.0
    for _ in range(projects):
        reached = np.zeros(9)
        for task, (start, end) in enumerate(tasks):
            reached[end] = max(reached[end], reached[start] + np.random.exponential(x[task]))
        length += reached[8]
    return length / projects + (1 / x).sum()
