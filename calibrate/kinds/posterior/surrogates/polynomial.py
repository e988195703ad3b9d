"""Sparse polynomial regression, whose terms are chosen stepwise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Term = tuple[int, ...]
"""The variables that are multiplied. The constant has none."""

MAX_DEGREE = 6
MAX_TERMS = 60
ROWS_PER_TERM = 5
PASSES = 6
"""Each pass offers products of one more variable, so this lets a term reach MAX_DEGREE."""
OFFERED = 16
"""The products in a pass that get an exact test, of those most correlated with the residuals."""
COLLINEAR = 1e-9
"""A term with less than this share of its square left, given the others, adds only rounding."""


@dataclass(frozen=True)
class Polynomial:
    """A fitted polynomial. Variables are given one to a row, with a column for each case.

    Beyond the range that it was fitted on, only its linear terms go on growing.
    """

    terms: tuple[Term, ...]
    coefficients: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def __call__(self, variables: np.ndarray) -> np.ndarray:
        used = {index for term in self.terms if len(term) > 1 for index in term}
        held = {i: np.minimum(np.maximum(variables[i], self.low[i]), self.high[i]) for i in used}
        total = np.zeros(variables.shape[1])
        for term, product in zip(self.terms, self.coefficients.tolist(), strict=True):
            for index in term:
                product = product * (held[index] if len(term) > 1 else variables[index])
            total += product
        return total


def fit_polynomial(
    variables: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray | None = None,
    *,
    start: Sequence[Term] | None = None,
    variance: float | None = None,
    passes: int = PASSES,
) -> Polynomial:
    """Weighted least squares on the terms that pay their way under an extended BIC.

    As in Friedman's MARS, the terms on offer are those already in, each times one variable.

    Args:
        variables: roughly standardised, one to a row.
        target: a value for each column of `variables`.
        weights: the inverse variances of `target`, up to a factor.
        start: the terms to begin with. By default, all linear ones.
        variance: that of a case of weight 1, if it is known.
        passes: how many times new products are offered.
    """
    count, size = variables.shape
    root = np.ones(size) if weights is None else np.sqrt(weights)
    weighted = root * target
    linear: list[Term] = [(index,) for index in range(count)]
    most = max(2, min(MAX_TERMS, size // ROWS_PER_TERM))
    columns: dict[Term, np.ndarray] = {(): root}

    def column(term: Term) -> np.ndarray:
        if term not in columns:
            columns[term] = column(term[:-1]) * variables[term[-1]]
        return columns[term]

    def select(kept: Sequence[Term], offered: Sequence[Term]) -> tuple[list[Term], np.ndarray]:
        terms = list(dict.fromkeys([(), *kept, *linear, *offered]))
        rows = np.array([*map(column, terms), weighted])
        # A product is the best of many more candidates than a variable is, so it must gain more.
        prices = np.array([math.log(size) + 2 * math.log(count) * (len(t) > 1) for t in terms])
        chosen, coefficients = _stepwise(
            rows @ rows.T, len({(), *kept}), prices, size, variance, most
        )
        return [terms[index] for index in chosen], coefficients

    terms, coefficients = select(linear[: size // 2] if start is None else start, ())
    squares = variables**2
    for _ in range(passes):
        residuals = weighted - coefficients @ np.array(list(map(column, terms)))
        # Squares too, or an odd function could never get its cube.
        grown = [term for term in terms if 0 < len(term) < MAX_DEGREE]
        grown += [2 * term for term in grown if len(term) == 1]
        parents = list(dict.fromkeys([*linear, *grown]))
        rows = np.array(list(map(column, parents)))
        gains = ((rows * residuals) @ variables.T) ** 2 / (rows**2 @ squares.T + 1e-300)
        best = np.argsort(-gains, axis=None, kind="stable")[: 2 * OFFERED].tolist()
        products = (tuple(sorted((*parents[at // count], at % count))) for at in best)
        before = set(terms)
        terms, coefficients = select(terms, list(dict.fromkeys(products))[:OFFERED])
        if set(terms) == before:
            break
    return Polynomial(tuple(terms), coefficients, variables.min(axis=1), variables.max(axis=1))


def _stepwise(
    gram: np.ndarray, first: int, prices: np.ndarray, size: int, variance: float | None, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Add and drop terms with the sweep operator, from the `first` ones, while the BIC falls.

    The last row of `gram` is the target's. Returns the terms' indices and coefficients.
    """
    norms = np.sqrt(np.diag(gram)) + 1e-150
    swept = gram / np.outer(norms, norms)
    inside = np.zeros(len(prices), dtype=bool)
    pivots = swept.diagonal()[:-1]

    def sweep(index: int) -> None:
        pivot, column = swept[index, index], swept[index].copy()
        swept[:] -= column[:, None] * (column / pivot)
        swept[index] = swept[:, index] = column / abs(pivot)
        swept[index, index] = -1 / pivot
        inside[index] = not inside[index]

    for index in range(first):
        if pivots[index] > COLLINEAR:
            sweep(index)
    for _ in range(4 * len(prices)):
        terms = int(np.count_nonzero(inside))
        left = max(float(swept[-1, -1]), 1e-13) / max(size - terms, 1)
        noise = left if variance is None else variance / norms[-1] ** 2
        change = swept[-1, :-1] ** 2 / (np.maximum(np.abs(pivots), COLLINEAR) * noise)
        gains = np.where(inside, prices - change, change - prices)
        gains[~inside & ((pivots <= COLLINEAR) | (terms >= most))] = 0.0
        gains[0] = 0.0
        best = int(gains.argmax())
        if gains[best] <= 0:
            break
        sweep(best)
    chosen = np.flatnonzero(inside)
    return chosen, swept[-1, chosen] * norms[-1] / norms[chosen]
