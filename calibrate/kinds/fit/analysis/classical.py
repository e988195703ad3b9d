"""A deterministic fit, linearised about its best point.

A change e in the residuals moves the best point by −A e, with A = (J W Jᵀ)⁻¹ J W for the Jacobian
J and the loss's weights W. Each series has its own variance, so the covariance is the sandwich
A Σ Aᵀ. For one series that is the usual s² (J W Jᵀ)⁻¹.
"""

from __future__ import annotations

import numpy as np

from calibrate.kinds.fit.analysis.neighbourhood import Neighbourhood

_SINGULAR = 1e-7
"""A direction this much weaker than the strongest is lost in the error of the differences."""
_UNTOUCHED = 1e-3
"""A direction that moves a series this little takes none of its degrees of freedom."""
_DOUBT, _CERTAIN = 1.0, 3.0
"""In standard deviations: where residuals begin to overrule a stated variance, and wholly do."""


class Linearised:
    """All in the cube.

    Attributes:
        jacobian: as (axis, residual).
        projection: rows that span the rows of J W, which is all that the fit sees of residuals.
        response: A.
        shift: from the best point to the least of the linearised sum of squares that is allowed.
        unseen: as rows of length 1, the directions in which no curve changes.
        variances: of each residual.
        degrees_of_freedom: of the estimate of those, for each series.
    """

    def __init__(self, near: Neighbourhood, jacobian: np.ndarray) -> None:
        self.jacobian, self._parts = jacobian, near.residuals.parts
        roots = np.sqrt(near.loss.weights)
        units = np.linalg.norm(jacobian * roots, axis=1)
        units[units == 0] = 1.0
        scaled = jacobian * roots / units[:, None]
        mixes, strengths, curves = np.linalg.svd(scaled, full_matrices=len(roots) < len(units))
        rank = int((strengths > _SINGULAR * strengths[0]).sum())
        self.projection = curves[:rank] * roots
        self.response = (mixes[:, :rank] / strengths[:rank] / units[:, None]) @ self.projection
        free_shift = -self.response @ near.loss.residuals
        self.shift = _allowed(near, free_shift, jacobian * roots, near.loss.residuals * roots)
        unseen = np.where(np.abs(mixes[:, rank:].T) > 1e-4, mixes[:, rank:].T, 0.0) / units
        self.unseen = unseen / np.linalg.norm(unseen, axis=1, keepdims=True)
        self.variances, self.degrees_of_freedom = _variances(
            near,
            curves[:rank],
            near.loss.residuals + self.shift @ jacobian,
            self.shift is free_shift,
        )

    def covariance(self) -> np.ndarray:
        """As wide as the cube along the `unseen` directions."""
        return (self.response * self.variances) @ self.response.T + self.unseen.T @ self.unseen

    def margins(self, gradients: np.ndarray) -> np.ndarray:
        """Half the 95% interval of each quantity with such a gradient, by Satterthwaite's rule."""
        from scipy.special import stdtrit

        terms = (gradients @ self.response) ** 2 * self.variances
        parts = np.column_stack([terms[:, part].sum(axis=1) for part in self._parts])
        total = parts.sum(axis=1)
        shares = parts / np.maximum(total, 1e-300)[:, None]
        degrees = 1 / np.maximum(shares**2 @ (1 / np.array(self.degrees_of_freedom)), 1e-9)
        return stdtrit(degrees, 0.975) * np.sqrt(total)


def _allowed(
    near: Neighbourhood, shift: np.ndarray, jacobian: np.ndarray, residuals: np.ndarray
) -> np.ndarray:
    """The `shift` itself if it may be made, or else the best one within the ranges."""
    if (np.abs(near.best + shift - 0.5) > 0.5).any():
        from scipy.optimize import lsq_linear

        size = np.linalg.norm(residuals)
        bounds = (-near.best, 1 - near.best)
        shift = lsq_linear(jacobian.T / size, -residuals / size, bounds, method="bvls").x
    return shift if near.feasible((near.best + shift)[None])[0] else np.zeros(len(shift))


def _variances(
    near: Neighbourhood, curves: np.ndarray, residuals: np.ndarray, is_free: bool
) -> tuple[np.ndarray, list[float]]:
    """`curves` are orthonormal, and span the changes of the weighted residuals. Unless the fit
    `is_free`, a bound or a constraint keeps it from making some of those.
    """
    weights, _, implied = near.loss
    roots = np.sqrt(weights)
    pooled_degrees = max(int(np.count_nonzero(weights)) - len(curves), 1)
    variances, all_degrees = np.zeros(len(weights)), []
    for block, part in zip(near.residuals.blocks, near.residuals.parts, strict=True):
        if not weights[part].all():  # a series without weight moves nothing
            all_degrees.append(np.inf)
            continue
        sd, count = np.sqrt(implied[part]), part.stop - part.start
        # On its own, so that the errors of a noisier series do not count as this one's.
        _, sizes, own = np.linalg.svd(curves[:, part], full_matrices=False)
        own = np.linalg.qr((own[sizes > _UNTOUCHED] / (roots[part] * sd)).T)[0]
        errors, degrees = residuals[part] / sd, float(count - own.shape[1])
        if is_free and degrees >= 2:
            errors = errors - own @ (errors @ own)
        else:
            degrees = count - (curves[:, part] ** 2).sum()
        if degrees > 0.99:
            variance = errors @ errors / degrees
        elif block.is_known:
            variance, degrees = 1.0, 1.0
        else:  # too short to show its own scatter, so its weight must speak for it
            variance = (
                residuals**2 @ weights / pooled_degrees / np.mean(weights[part] * implied[part])
            )
            degrees = pooled_degrees
        if block.is_known:
            variance, degrees = _overruled(variance, degrees)
        if block.series and block.series.noise.get("autocorrelation") is True:
            # A standard error grows as 1 / (1 − ρ), and ρ has the variance (1 − ρ²) / n.
            rho = block.autocorrelation
            degrees = 1 / (1 / degrees + min((1 + rho) / (1 - rho) / count, 0.3))
        variances[part] = variance * implied[part]
        all_degrees.append(degrees)
    return variances, all_degrees


def _overruled(variance: float, degrees: float) -> tuple[float, float]:
    """A stated variance of 1 gives way, by degrees, to residuals that are clearly larger."""
    spread = 2 / (9 * degrees)  # Wilson and Hilferty's normal form of a chi-square
    excess = (np.cbrt(variance) - 1 + spread) / np.sqrt(spread)
    share = float(np.clip((excess - _DOUBT) / (_CERTAIN - _DOUBT), 0.0, 1.0))
    return (1 + share * (variance - 1), degrees / share**2) if share else (1.0, np.inf)
