"""Counts, fitted by Poisson maximum likelihood.

With the fitted means μ and their slopes J, the parameters solve Jᵀ·(y/μ − 1) = 0, and their
covariance is the inverse Fisher information, (Jᵀ·diag(1/μ)·J)⁻¹ (McCullagh and Nelder, 1989).
"""

from __future__ import annotations

import math

import numpy as np

from ..aliases import Floats
from ..array.uarray import UArray, as_array, lift
from ..core import checks, replay, sparse
from ..measurement.counts import require_counts
from ..measurement.distributions import new_input
from ..report.results import rows_of
from . import regression
from .covariance.weights import Weights
from .curves import Curve
from .estimate import Estimate
from .points import Points
from .regression import Bounds, Design, Solution

_MOST_STEPS, _MOST_HALVINGS = 500, 60
_SETTLED = 1e-10  # of the parameters' u
_STALLED = 1e-4  # the same. The deviance has too few digits to judge a smaller step.
_CLOSE = 0.01  # the same: what may be left where a mean of zero blocks the way
_SCORING_STEPS = 5
_EMPTY = (
    0.1  # of its weight, what an empty bin keeps in Newton's step, so that it is never singular
)
_LEAST_MEAN = 1e-12  # that sets the weight of an empty bin
_ROUNDED = 0.02  # by which a u that was typed in may differ from √N


def estimate_of(
    curve: Curve, points: Points, start: Floats, bounds: Bounds | None = None
) -> Estimate:
    """By the method that the points' weights ask for."""
    kind = PoissonEstimate if points.weighting.method == "poisson" else Estimate
    return kind(curve, points, start, bounds)


def require_raw_counts(points: Points) -> None:
    """Whole numbers, whose only errors are their own counting errors."""
    if replay.shifts():  # un.check has moved them, after a first run that was tested
        return
    name, y, errors = points.y_name, points.y.value, points.y_errors
    remedy = "Fit the counts as they were read, and put times, factors and backgrounds in the model"
    require_counts(f"for weights='poisson', {name}", y, points.labels, remedy)
    if not errors.stated.nnz:
        return
    rows = rows_of(points.y)
    # Bins that were added up have a u above √N if some were empty.
    is_count = rows.per_entry(lambda block: block.metadata.distribution == "poisson") != 0
    others = sparse.keep(
        rows.matrix, (rows.matrix.data != 0) & ~(is_count & (rows.matrix.data == 1))
    )
    is_root = np.isclose(errors.total, np.sqrt(y), _ROUNDED) | ((y == 0) & (errors.total == 1))
    is_sound = is_root | (sparse.lengths(others) == 0)
    if not errors.is_independent or not is_sound.all():
        fault = "errors that the points share"
        if errors.is_independent:
            fault = f"u = {checks.first_fault(is_sound, errors.total, points.labels)}, not √N"
        raise ValueError(f"weights='poisson' takes raw counts, but {name} has {fault}. {remedy}")


def _nearest(step: Floats, rows: Floats, room: Floats) -> Floats:
    """The nearest s with rows·s + room ≥ 0, by least-distance programming (Lawson and Hanson)."""
    from scipy.optimize import nnls

    lengths = np.hypot.reduce(rows, axis=1, initial=0.0)
    short, is_real = -(rows @ step + room), lengths > _LEAST_MEAN
    if not np.any(short[is_real] > 0):
        return step
    system = np.vstack([rows.T, short])[:, is_real] / lengths[is_real]
    target = np.eye(len(system))[-1]
    left = system @ nnls(system, target, maxiter=_MOST_STEPS)[0] - target
    return np.asarray(step - left[:-1] / left[-1])


class PoissonEstimate(Estimate):
    """`spread` is √μ, and `added` is the scatter beyond that of counting."""

    @np.errstate(all="ignore")
    def _fit(self, start: Floats) -> None:
        points, self.by_scatter = self.points, False
        require_raw_counts(points)
        self._require_points(len(start))
        if not points.y.value.any():
            raise ValueError(f"{points.y_name} has no counts at all, so they fix no curve")
        self._maximise(self._first_guess(start))
        if self.adds_scatter:  # quasi-Poisson: the variance is χ²/dof times the mean
            self.added = math.sqrt(max(self.stated_chi2 / self.dof - 1, 0.0))

    def _means(self, params: Floats) -> Floats:
        return self.curve.value(self.points.x.value, params)

    def _deviance(self, params: Floats) -> float:
        """2·Σ (y·ln(y/μ) − y + μ). It is infinite for means that cannot give these counts."""
        from scipy.special import kl_div

        mean = self._means(params)
        mean = np.where((mean < 0) & (mean > -_LEAST_MEAN * mean.max()), 0.0, mean)  # round-off
        total = 2 * float(np.sum(kl_div(self.points.y.value, mean)))
        return math.inf if math.isnan(total) else total

    def _first_guess(self, start: Floats) -> Floats:
        """Least squares comes close, though its curve may dip below zero."""
        y, guesses = self.points.y.value, [start]
        data = self._diagonal(np.sqrt(np.abs(y) + 1))
        level = [np.full(len(y), y.mean())] * self.curve.is_linear
        for target in (y, *level):
            try:
                guesses.append(regression.minimise(self.curve, data._replace(y=target), start)[0])
            except ValueError:
                if self.curve.is_linear:
                    raise
        best = min(guesses, key=self._deviance)
        if math.isinf(self._deviance(best)):
            raise ValueError(
                "the curve is negative, or is zero where there are counts, so it cannot be their "
                "mean: add a background to the model, or use fit_curve with a p0 that is positive"
            )
        return best

    def _maximise(self, params: Floats) -> None:
        """Fisher scoring, and then Newton's steps too, if that is slow."""
        x, y, last = self.points.x.value, self.points.y.value, math.inf
        for count in range(_MOST_STEPS):
            mean, slopes = self._means(params), self.curve.by_params(x, params)
            spread = np.sqrt(np.where(y > 0, mean, np.maximum(mean, _LEAST_MEAN)))
            gradient = slopes.T @ (np.where(y > 0, y / mean, 0.0) - 1)
            design = Design(slopes / spread[:, None])
            step = regression.within(self.bounds, design, params, design.root.T @ gradient)[0]
            moves = [design.root @ step]
            if count >= _SCORING_STEPS:
                move, step = self._newton_step(params, mean, slopes, gradient)
                moves.append(move)
            size = float(np.abs(step).max())
            is_trusted = count >= _SCORING_STEPS or mean.min() > _CLOSE  # scoring sticks at zero
            if is_trusted and (size < _SETTLED or last <= size < _STALLED):
                break
            reached, last = [self._along(move, params, size < _STALLED) for move in moves], size
            best = min(reached, key=self._deviance)
            if (best is params and count >= _SCORING_STEPS) or count == _MOST_STEPS - 1:
                if size < _CLOSE:
                    break
                raise regression.no_convergence("the likelihood of the counts has no clear maximum")
            params = best
        design.left = slopes / spread[:, None] @ design.root  # whose tiny entries keep their digits
        self.fitted, self.spread, self.data = mean, spread, self._diagonal(spread)
        weights, misfit = Weights.of_positive(spread), (y - mean) / spread
        self.found = Solution(params, x, self.points.no_errors, weights, design, misfit, 1.0)

    def _newton_step(
        self, params: Floats, mean: Floats, slopes: Floats, gradient: Floats
    ) -> tuple[Floats, Floats]:
        """With the weights y/μ², and no mean below zero: the move, and the same in units of u."""
        y = self.points.y.value
        weights = np.where(y > 0, np.sqrt(y) / mean, _EMPTY / np.sqrt(np.maximum(mean, y.mean())))
        root = Design(slopes * weights[:, None]).root
        is_near_zero = (y == 0) & (mean < 1)
        rows, room = slopes[is_near_zero] @ root, np.maximum(mean[is_near_zero], 0.0)
        if self.bounds is not None:  # overstepped by round-off, so that clipping ends on them
            slack = _SETTLED / 100 * np.abs(root).max(axis=1)
            rows = np.vstack([rows, root, -root])
            room = np.concatenate(
                [room, params - self.bounds.low + slack, self.bounds.high - params + slack]
            )
        step = _nearest(root.T @ gradient, rows[room < np.inf], room[room < np.inf])
        return root @ step, step

    def _along(self, move: Floats, params: Floats, is_tiny: bool) -> Floats:
        """The move is halved until the deviance falls, and on for as long as it falls further."""
        best, least = params, math.inf if is_tiny else self._deviance(params)
        for halvings in range(_MOST_HALVINGS):
            moved = regression.clipped(self.bounds, params + move / 2**halvings)
            if (found := self._deviance(moved)) < least:
                best, least = moved, found
            if best is not params and (is_tiny or best is not moved):
                break
        return best

    def chi2(self, added: float) -> float:
        """Pearson's."""
        return float(self.found.misfit @ self.found.misfit) / (1 + added**2)

    @property
    def counting_scatter(self) -> float:
        return 0.0 if self.points.y_errors.stated.nnz else 1.0

    def propagated(self) -> UArray | None:
        """Each count's own error is scaled from √N to √μ, so that it stays in the result."""
        points, by_y = self.points, self.found.estimator() @ self.found.design.root.T
        change = as_array(np.zeros(by_y.shape[1]))
        if not self.counting_scatter:
            u = points.y_errors.total
            change = points.y @ (by_y * (self.spread / np.where(u > 0, u, np.inf))[:, None])
            if (is_exact := u == 0).any():
                spread = self.spread[is_exact]
                empty = new_input(np.zeros(len(spread)), spread, None, "empty bins", kind="random")
                change = change + by_y[is_exact].T @ empty
        if points.x_varies:
            change = change - (by_y * self.slopes[:, None]).T @ points.x
        return change if lift(change).jacobian.varies else None
