"""From contacts to cases (Eq. 5): the cheap stage, the only one to read radius and probability."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Encounters:
    """The pairs of people who came near each other, and their least squared distances."""

    n_people: int
    pairs: np.ndarray
    """Two rows of people's numbers."""
    squared: np.ndarray

    def contacts(self, radius: float) -> np.ndarray:
        """For each person, how many others ever came within `radius`."""
        met = self.pairs[:, self.squared < radius * radius]
        return np.bincount(met.ravel(), minlength=self.n_people)

    def outcomes(
        self, radius: np.ndarray, probability: np.ndarray, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """The scalar outputs for each radius and probability. All share the same draws."""
        n = self.n_people
        mean_contacts = 2 * _count_below(self.squared, radius * radius) / n
        of_infective = (self.pairs == rng.integers(n)).any(axis=0)
        risk = probability * _count_below(self.squared[of_infective], radius * radius) / n
        return {
            "expected_infections": (n - 1) * probability * mean_contacts / n,
            "new_infections": _count_below(rng.random(n - 1), risk),
            "mean_contacts": mean_contacts,
        }


def case_distribution(contacts: np.ndarray, probability: float) -> np.ndarray:
    """The chance of 0, 1, … N − 1 cases: a binomial for each person who may be the infective."""
    n = len(contacts)
    levels, people = np.unique(contacts, return_counts=True)
    risk = probability * levels[:, None] / n
    cases = np.arange(1, n)
    # Built from the ratios of successive terms, which spares workers the import of scipy.stats.
    with np.errstate(divide="ignore"):
        log_ratios = np.log((n - cases) / cases) + np.log(risk / (1 - risk))
    log_none = (n - 1) * np.log1p(-risk)
    return people @ np.exp(np.hstack([log_none, log_ratios]).cumsum(axis=1)) / n


def _count_below(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(values), limits).astype(float)
