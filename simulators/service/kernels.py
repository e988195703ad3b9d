"""The queue customer by customer, and as reflected Brownian motion."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel
from simulators.keyed import bits, exponential, normal

CURVES = ("length", "admitted", "served", "blocked")
_ARRIVALS, _SERVICES, _EXTREMES = range(3)  # random streams


class Station(NamedTuple):
    """The parameters of the same names."""

    arrival_rate: float
    service_rate: float
    servers: int
    capacity: int
    initial_length: int
    duration: float
    burn_in: float


@kernel()
def serve(
    station: Station, times: np.ndarray, curves: np.ndarray, occupancy: np.ndarray, seed: int
) -> None:
    """Fill `curves` at `times`, and `occupancy` with the share of time at each length.

    First come, first served. The k-th customer brings the same work whatever the parameters, so
    two runs that share a seed fall back into step after one has turned somebody away.
    """
    arrivals, services = bits(bits(seed, 0), _ARRIVALS), bits(bits(seed, 0), _SERVICES)
    servers_free_at, departures = [0.0] * station.servers, [np.inf]  # both are heaps
    span = station.duration - station.burn_in
    now, recorded, admitted, served, blocked = 0.0, 0, 0, 0, 0
    customer = -station.initial_length  # those present at the start arrive at time 0
    arrival = 0.0 if customer < 0 else exponential(arrivals, customer) / station.arrival_rate
    while now <= station.duration:
        length, end = len(departures) - 1, min(arrival, departures[0])
        occupancy[length] += max(min(end, station.duration) - max(now, station.burn_in), 0) / span
        while recorded < len(times) and times[recorded] < end:
            for row, count in enumerate((length, admitted, served, blocked)):
                curves[row, recorded] = count
            recorded += 1
        now = end
        if departures[0] < arrival:
            heapq.heappop(departures)
            served += 1
            continue
        if length < station.capacity:
            work = exponential(services, customer) / station.service_rate
            departure = max(now, servers_free_at[0]) + work
            heapq.heapreplace(servers_free_at, departure)
            heapq.heappush(departures, departure)
            admitted += customer >= 0
        else:
            blocked += 1
        customer += 1
        if customer >= 0:
            arrival += exponential(arrivals, customer) / station.arrival_rate


def diffusion_step(station: Station) -> float:
    """A step so short that the path all but never meets both walls in it."""
    full_speed = station.servers * station.service_rate
    step = min(station.capacity**2 / (128 * full_speed), station.duration / 1000)
    drift = abs(station.arrival_rate - full_speed)
    return min(step, station.capacity / (16 * drift)) if drift else step


@kernel()
def diffuse(
    station: Station,
    step: float,
    times: np.ndarray,
    curves: np.ndarray,
    occupancy: np.ndarray,
    seed: int,
) -> tuple[float, float, float, float]:
    """As `serve`, for Brownian motion with drift α − ωμ and variance 2ωμ, reflected on [0, N].

    Returns the mean length, the mean number waiting, the blocking and the lost capacity.
    """
    arrivals, services = bits(bits(seed, 0), _ARRIVALS), bits(bits(seed, 0), _SERVICES)
    extremes = bits(bits(seed, 0), _EXTREMES)
    full_speed, span = station.servers * station.service_rate, station.duration - station.burn_in
    length, admitted, served, blocked = float(station.initial_length), 0.0, 0.0, 0.0
    mean_length, mean_waiting, refused_rate, unused_rate = 0.0, 0.0, 0.0, 0.0
    now, recorded, k = 0.0, 0, 0
    while True:
        while recorded < len(times) and times[recorded] <= now:
            for row, amount in enumerate((length, admitted, served, blocked)):
                curves[row, recorded] = amount
            recorded += 1
        if now >= station.duration:
            break
        end = min(now + step, station.burn_in if now < station.burn_in else station.duration)
        end = min(end, times[recorded]) if recorded < len(times) else end
        dt, before = end - now, length

        come = station.arrival_rate * dt + math.sqrt(full_speed * dt) * normal(arrivals, k)
        go = full_speed * dt + math.sqrt(full_speed * dt) * normal(services, k)
        # How far a Brownian bridge strays beyond its ends gives Skorokhod's push at a wall exactly.
        swing = math.sqrt((come - go) ** 2 + 4 * full_speed * dt * exponential(extremes, k))
        unused = max((go - come + swing) / 2 - length, 0.0)
        refused = max((come - go + swing) / 2 - (station.capacity - length), 0.0)
        length = min(max(length + come - refused - go + unused, 0.0), station.capacity)
        admitted, served, blocked = (
            admitted + come - refused,
            served + go - unused,
            blocked + refused,
        )

        if now >= station.burn_in:
            for value in (before, length):  # the trapezium rule
                occupancy[round(value)] += dt / 2 / span
                mean_length += value * dt / 2 / span
                mean_waiting += max(value - station.servers, 0.0) * dt / 2 / span
            refused_rate += refused / span
            unused_rate += unused / span
        now, k = end, k + 1
    blocking = min(refused_rate / station.arrival_rate, 1.0) if station.arrival_rate else 0.0
    return mean_length, mean_waiting, blocking, min(unused_rate / full_speed, 1.0)
