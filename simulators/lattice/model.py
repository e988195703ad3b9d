"""The lattice gas behind `simulate`: its clock and its outputs."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from simulators.base import Output, Params, Simulator, check_size
from simulators.lattice import room
from simulators.lattice.gas import Gas
from simulators.lattice.kernel import TALLY

MAX_ATTEMPTS = 1e11
MAX_SNAPSHOT_SITES = 2e8
ATTEMPTS_PER_EPOCH = 30_000
"""Those who leave waste attempts until their epoch ends; shorter ones are not worth a pause."""


class Lattice(Simulator):
    """Active and passive particles hop on a square lattice with a door (Thieu and Melnik 2021)."""

    name = "lattice"
    parameters = room.PARAMETERS
    units = room.UNITS | {
        "events": "events",
        "attempts": "attempts",
        "events_at_peak": "events",
        "attempts_at_peak": "attempts",
        "snapshot_occupancy": "1 active, −1 passive, 0 empty",
    }

    def check(self, params: Params) -> None:
        room.check_room(params)
        attempts = _attempt_rate(params, room.total_population(params)) * params["duration"]
        check_size("the number of attempts", attempts, MAX_ATTEMPTS, "lower duration or the crowd")
        sites = params["snapshots"] * params["size"] ** 2
        check_size("snapshots × size²", sites, MAX_SNAPSHOT_SITES, "lower snapshots")

    def is_deterministic(self, fixed: Mapping[str, Any], searched: Iterable[str]) -> bool:
        return False

    def warm_up(self) -> None:
        self.simulate({"duration": 0.1})

    def run(self, params: Params, seed: int) -> Output:
        rng = np.random.default_rng(seed)
        gas = Gas(params, rng)
        times, frame_times = room.output_times(params), room.snapshot_times(params)
        records = np.zeros(len(times), TALLY)
        frames = np.zeros((len(frame_times), params["size"], params["size"]), np.int8)
        recorded = framed = 0
        for now in _evolve(gas, params, (times, frame_times), rng):
            while recorded < len(times) and times[recorded] <= now:
                records[recorded] = gas.tally
                recorded += 1
            while framed < len(frames) and frame_times[framed] <= now:
                frames[framed] = gas.occupancy()
                framed += 1

        output = room.curves(times, *(records[n].astype(float) for n in (*room.SPECIES, "exited")))
        output |= {name: records[name].astype(float) for name in ("events", "attempts")}
        for name in ("peak_active", "events_at_peak", "attempts_at_peak"):
            output[name] = float(gas.tally[name])
        if len(frames):
            output |= {"snapshot_time": frame_times, "snapshot_occupancy": frames}
        return output


def _attempt_rate(params: Params, particles: int) -> float:
    return 4 * particles * (1 + params["drift"])


def _evolve(
    gas: Gas, params: Params, schedules: Sequence[np.ndarray], rng: np.random.Generator
) -> Iterator[float]:
    """Run the gas to the end, pausing at least at every time in `schedules` to yield that time.

    Attempts are a Poisson process, so one count for each epoch replaces a waiting time for each
    attempt. A time within an epoch splits its count binomially. Each schedule draws its splits from
    a stream of its own, so watching changes neither the path nor what an earlier schedule sees.
    """
    watchers = list(zip((s.tolist() for s in schedules), rng.spawn(len(schedules)), strict=True))
    most = _attempt_rate(params, gas.present) * params["duration"]
    epochs = min(room.GRID_INTERVALS, 1 + int(most // ATTEMPTS_PER_EPOCH))
    yield 0.0
    for start, end in pairwise(np.linspace(0, params["duration"], epochs + 1).tolist()):
        slots = gas.present
        pauses, made = [start, end], [0, rng.poisson(_attempt_rate(params, slots) * (end - start))]
        for times, stream in watchers:
            for time in times[bisect_left(times, start) : bisect_left(times, end)]:
                after = bisect_left(pauses, time)
                if pauses[after] != time:
                    share = (time - pauses[after - 1]) / (pauses[after] - pauses[after - 1])
                    between = made[after] - made[after - 1]
                    pauses.insert(after, time)
                    made.insert(after, made[after - 1] + stream.binomial(between, share))
        for time, (done, due) in zip(pauses[1:], pairwise(made), strict=True):
            gas.advance(slots, due - done)
            yield time
