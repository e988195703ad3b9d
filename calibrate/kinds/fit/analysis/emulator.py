"""A polynomial in the parameters that stands in for the model near the best point."""

from __future__ import annotations

import itertools

import numpy as np

_MOST_CURVED = {2: 12, 3: 4, 4: 3, 5: 2}
"""How many of the widest directions get the products of each order, whose number grows fast."""
_PENALTIES = np.geomspace(1e-12, 1e2, 15)
"""On the curved terms, relative to the strongest of them."""


class Basis:
    """Products of up to `degree` coordinates, which are in standard deviations of `spread`.

    The first term is the constant, and the next are the coordinates themselves.
    """

    def __init__(self, centre: np.ndarray, spread: np.ndarray, degree: int) -> None:
        self.centre = centre
        _, sizes, axes = np.linalg.svd(spread - centre, full_matrices=False)
        sizes = np.maximum(sizes / np.sqrt(len(spread)), 1e-15 * sizes[0] + 1e-150)
        self.whiten = axes.T / sizes
        count = len(centre)
        self._terms: list[tuple[int, ...]] = [(), *((axis,) for axis in range(count))]
        for order in range(2, degree + 1):
            widest = range(min(count, _MOST_CURVED[order]))
            self._terms += itertools.combinations_with_replacement(widest, order)
        self._index = {term: index for index, term in enumerate(self._terms)}
        self.n_linear = 1 + count
        self.orders = np.array([len(term) for term in self._terms])

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        """Of points in the cube."""
        return (points - self.centre) @ self.whiten

    def distances(self, points: np.ndarray) -> np.ndarray:
        """From the centre, squared."""
        return (self.coordinates(points) ** 2).sum(axis=1)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The terms of each point."""
        coordinates, terms = self.coordinates(points).T, np.ones((len(self._terms), len(points)))
        for index, term in enumerate(self._terms[1:], start=1):
            terms[index] = terms[self._index[term[:-1]]] * coordinates[term[-1]]
        return terms.T

    def derivative(self, coefficients: np.ndarray) -> np.ndarray:
        """Those of the polynomial's Jacobian, as (term, output, axis of the cube)."""
        found = np.zeros((*coefficients.shape, len(self.centre)))
        for term, row in zip(self._terms, coefficients, strict=True):
            for place, axis in enumerate(term):
                found[self._index[term[:place] + term[place + 1 :]], :, axis] += row
        return found @ self.whiten.T


class Regression:
    """Least squares in which all but the first `n_free` terms are shrunk (ridge regression)."""

    def __init__(self, terms: np.ndarray, n_free: int) -> None:
        self._terms, self._n_free = terms, n_free
        free, curved = terms[:, :n_free], terms[:, n_free:]
        self._of_free = np.linalg.pinv(free, rtol=1e-10)
        self._overlap = self._of_free @ curved
        self._left, self._sizes, self._right = np.linalg.svd(
            curved - free @ self._overlap, full_matrices=False
        )

    def operator(self, outputs: np.ndarray) -> np.ndarray:
        """From outputs to coefficients, with the penalty that best predicts rows left out."""
        penalty, left, squares = self.tune(outputs)[1], self._left, self._sizes**2
        of_curved = (self._right.T * (self._sizes / (squares + penalty))) @ left.T
        return np.vstack([self._of_free - self._overlap @ of_curved, of_curved])

    def tune(self, outputs: np.ndarray) -> tuple[float, float]:
        """The least sum of squared errors of rows left out one at a time, and its penalty."""
        free, left = self._terms[:, : self._n_free], self._left
        rest = outputs - free @ (self._of_free @ outputs)
        along, squares = left.T @ rest, self._sizes**2
        leverage = (free * self._of_free.T).sum(axis=1)

        def error(penalty: float) -> float:
            kept = squares / (squares + penalty)
            unseen = np.maximum(1 - leverage - left**2 @ kept, 1e-9)
            return ((rest - (left * kept) @ along) ** 2).sum(axis=1) @ unseen**-2

        penalties = _PENALTIES * (squares.max(initial=0.0) or 1.0)
        return min(((error(penalty), penalty) for penalty in penalties[::-1]), key=lambda e: e[0])
