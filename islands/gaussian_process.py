"""A model of the objective that knows how unsure it is."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack
from scipy.optimize import minimize

from islands.util.arrays import Floats, Indices, Mask
from islands.util.geometry import distances

_ROOT_5 = 5**0.5


def _inverse(matrix: Floats) -> tuple[Floats, float]:
    """Of a positive definite one, and the logarithm of its determinant."""
    factor, _ = cho_factor(matrix, lower=True, check_finite=False)
    lower = np.tril(lapack.dpotri(factor, lower=True)[0])
    return lower + np.tril(lower, -1).T, 2 * float(np.log(factor.diagonal()).sum())


def _matern(scaled: Floats) -> Floats:
    return np.asarray((1 + scaled + scaled**2 / 3) * np.exp(-scaled))


class GaussianProcess:
    """With a Matérn 5/2 kernel, a length for each variable, and noise (Rasmussen and Williams, 2006)."""

    def __init__(self, points: Floats, values: Floats, owners: Indices) -> None:
        """`owners` has the variable of each coordinate."""
        self._points, self._owners, self._mean = points, owners, values.mean()
        self._values, count = values - self._mean, owners.max() + 1
        self._usual = np.log(max(float(np.sqrt(points.var(axis=0).sum())), 1e-9) * 2)
        bounds = [(self._usual - 4, self._usual + 6)] * count + [(np.log(1e-10), np.log(10))]
        start = np.append(np.full(count, self._usual), np.log(1e-3))
        options = {"maxfun": 40, "ftol": 1e-4}
        logs = minimize(self._misfit, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x  # type: ignore[call-overload]
        self._stretch = _ROOT_5 * np.exp(-logs[owners])
        covariance = self._kernel(points, points) + np.exp(logs[-1]) * np.eye(len(points))
        self._factor = cho_factor(covariance)
        self._weights = cho_solve(self._factor, self._values)
        self._variance = self._values @ self._weights / len(points)

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(self._mean + self._kernel(points, self._points) @ self._weights)

    def change(self, points: Floats, others: Floats, moved: Mask) -> Floats:
        """In its value at `points`, when the coordinates that are `moved` take those of `others`."""
        return self(np.where(moved, others, points)) - self(points)

    def covariance(self, points: Floats) -> Floats:
        """Of its predictions at `points`."""
        across = self._kernel(points, self._points)
        return np.asarray(
            self._variance * (self._kernel(points, points) - across @ cho_solve(self._factor, across.T))
        )

    def _kernel(self, points: Floats, others: Floats) -> Floats:
        return _matern(distances(points * self._stretch, others * self._stretch))

    def _misfit(self, logs: Floats) -> tuple[float, Floats]:
        """Minus the log posterior of the lengths and the noise, and its gradient (equations 5.8 and 5.9)."""
        points, noise = self._points * (_ROOT_5 * np.exp(-logs[self._owners])), np.exp(logs[-1])
        scaled, count = distances(points, points), len(points)
        inverse, log_determinant = _inverse(_matern(scaled) + noise * np.eye(count))
        weights = inverse @ self._values
        variance = max(self._values @ weights / count, 1e-300)
        inner = inverse - np.outer(weights, weights / variance)
        slopes = inner * ((1 + scaled) * np.exp(-scaled) / 3)
        by_coordinate = slopes.sum(axis=1) @ points**2 - (points * (slopes @ points)).sum(axis=0)
        offsets = (logs[:-1] - self._usual) / 3  # a weak prior, for lengths that the points leave open
        gradient = np.append(
            np.bincount(self._owners, by_coordinate) + offsets / 3, noise * inner.trace() / 2
        )
        return (count * np.log(variance) + log_determinant + offsets @ offsets) / 2, gradient
