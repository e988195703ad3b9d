"""Small models of populations. Each returns a series or summary statistics of one run."""

# In compiled code np.random is Numba's own generator, not NumPy's global one.
# ruff: noqa: NPY002

import numpy as np

from simulators.compiled import kernel


@kernel()
def outbreak(x: np.ndarray, seed: int) -> np.ndarray:
    """Cases reported every third day in a chain-binomial SEIR epidemic with a lockdown.

    x = contact rate, latent period, infectious period, lockdown day, its contact factor.
    """
    np.random.seed(seed)
    people = 3000
    susceptible, exposed, infectious = people - 10, 0, 10
    reported = np.zeros(20)
    for day in range(3 * len(reported)):
        locked = min(max(day + 1 - x[3], 0.0), 1.0)
        force = x[0] * (1 + locked * (x[4] - 1)) * infectious / people
        caught = np.random.binomial(susceptible, 1 - np.exp(-force))
        fell_ill = np.random.binomial(exposed, 1 - np.exp(-1 / x[1]))
        susceptible -= caught
        exposed += caught - fell_ill
        infectious += fell_ill - np.random.binomial(infectious, 1 - np.exp(-1 / x[2]))
        reported[day // 3] += fell_ill
    return np.sqrt(reported)


@kernel()
def predators(x: np.ndarray, seed: int) -> np.ndarray:
    """Log prey numbers in noisy Lotka–Volterra cycles; a valley for each wrong period.

    x = prey growth, predator death, log prey at rest, log predators at the start.
    """
    np.random.seed(seed)
    dt = 0.2
    prey, hunters = 1.0, x[3]
    seen = np.empty(30)
    for step in range(4 * len(seen)):
        prey += x[0] * (1 - np.exp(hunters)) * dt + 0.03 * np.random.normal()
        prey = min(max(prey, -5.0), 5.0)
        hunters += x[1] * (np.exp(prey - x[2]) - 1) * dt + 0.03 * np.random.normal()
        hunters = min(max(hunters, -5.0), 5.0)
        seen[step // 4] = prey
    return seen


@kernel()
def ricker(x: np.ndarray, seed: int) -> np.ndarray:
    """Summary statistics of counts from the Ricker map, whose chaos defeats shared seeds.

    x = log growth rate, process noise, counts per animal.
    """
    np.random.seed(seed)
    counts = np.empty(100)
    animals = 1.0
    for year in range(len(counts)):
        animals *= np.exp(x[0] - animals + x[1] * np.random.normal())
        counts[year] = np.random.poisson(x[2] * animals)
    roots = np.sqrt(counts) - np.sqrt(counts).mean()
    variance = (roots**2).mean() + 0.01
    return np.array(
        [
            3 * np.log1p(counts.mean()),
            np.log(variance),
            10 * (counts == 0).mean(),
            3 * (roots[1:] * roots[:-1]).mean() / variance,
            3 * (roots[2:] * roots[:-2]).mean() / variance,
            np.log1p(counts.max()),
        ]
    )


@kernel()
def gene(x: np.ndarray, seed: int) -> np.ndarray:
    """Summary statistics of transcripts from a gene that flickers, by Gillespie's method.

    x = logs of the rates of switching on, switching off, transcription and decay.
    """
    np.random.seed(seed)
    switch_on, switch_off, transcribe, decay = np.exp(x)
    counts = np.empty(60)
    active, transcripts, clock, sample = True, 0, 0.0, 0
    while sample < len(counts):
        switch, make = (switch_off, transcribe) if active else (switch_on, 0.0)
        total = switch + make + decay * transcripts
        clock += np.random.exponential(1 / total)
        while sample < min(clock - 1, len(counts)):
            counts[sample] = transcripts
            sample += 1
        event = total * np.random.random()
        if event < switch:
            active = not active
        else:
            transcripts += 1 if event < switch + make else -1
    return np.array(
        [
            np.log1p(counts.mean()),
            np.log1p(counts.std()),
            np.log1p(np.abs(np.diff(counts)).mean()),
            3 * (counts == 0).mean(),
        ]
    )


@kernel()
def _pull(offset: complex, weight: float, fading: float) -> complex:
    distance = np.sqrt(offset.real**2 + offset.imag**2) + 1e-9
    return weight * np.exp(-fading * distance) / distance * offset


@kernel()
def foragers(x: np.ndarray, seed: int) -> float:
    """How late foragers reach food past a trap; 1 if none does, as for most x: a plateau.

    x = weight and fading of the food's pull, the trap's push and each other's; inertia; wobble.
    """
    np.random.seed(seed)
    count, steps = 5, 26
    place = np.random.random(count) + 1j * np.random.random(count)
    heading = np.zeros(count, np.complex128)
    lateness = np.ones(count)
    food, trap = 10 + 10j, complex(np.random.uniform(4, 7), np.random.uniform(4, 7))
    for step in range(steps):
        centre = place.mean()
        for i in range(count):
            wobble = complex(np.random.random() - 0.5, np.random.random() - 0.5)
            if lateness[i] < 1 or abs(place[i] - trap) < 1.2:
                continue
            force = x[6] * heading[i] + (0.1 + x[7]) * wobble
            force += _pull(food - place[i], x[0], x[1])
            force -= _pull(trap - place[i], x[2], x[3]) + _pull(centre - place[i], x[4], x[5])
            heading[i] = _pull(force, 1.0, 0.0)
            place[i] += 0.65 * heading[i]
            if abs(place[i] - food) < 0.8:
                lateness[i] = 0.5 * step / steps
    return lateness.mean()
