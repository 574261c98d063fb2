"""What a move will change, as a sum over its terms: a Kalman filter that keeps only variances.

How fast knowledge goes stale as the state moves on, and how much is never known, are learned from its errors.
"""

import math

import numpy as np

from islands.util.arrays import Floats, Indices
from islands.util.state import saved_as

MOST_NUMBERS = 2**17 - 1  # past that, features share their places
RATE = 0.004  # of learning the variances, for each move


@saved_as("predictor")
class Predictor:
    """Variances are in units of that of a feature never seen."""

    def __init__(self, features: int, signs: Floats, responses: int) -> None:
        size = min(features, MOST_NUMBERS // responses | 1)
        self.signs, self.is_crowded = signs, size < features
        self.means, self.variances = np.zeros((size, responses)), np.ones(size)
        self.unit, self.drift, self.noise = 0.0, 0.01, 0.3
        self.clock = 0.0  # the variance that has been added to every feature; `variances` leaves it out

    def age(self, moves: int) -> None:
        self.clock += self.drift * moves

    def predict(self, terms: Indices) -> tuple[Floats, Floats]:
        """For each move, the change of each response, and the doubt about its energy."""
        terms = terms % len(self.means) if self.is_crowded else terms
        variances = np.minimum(self.variances.take(terms) + self.clock, 1).sum(axis=0)
        return np.tensordot(self.signs, self.means.take(terms, axis=0), 1), self.unit * np.sqrt(variances)

    def learn(self, terms: Indices, errors: Floats, energy_errors: Floats) -> None:
        """From how far the predictions were off."""
        terms = terms % len(self.means) if self.is_crowded else terms
        variances = np.minimum(self.variances.take(terms) + self.clock, 1)
        doubts = variances.sum(axis=0)
        totals = doubts + self.noise
        gains = variances / totals
        # Moves that share a term each give it their part of the correction.
        _, which, counts = np.unique(terms, return_inverse=True, return_counts=True)
        shares = gains / counts[which.reshape(terms.shape)]
        np.add.at(self.means, terms, (self.signs[:, None] * shares)[..., None] * errors)
        self.variances[terms] = variances * (1 - gains) - self.clock

        self.unit = self.unit or float(np.abs(energy_errors).mean())
        if not self.unit:
            return
        ratios = np.square(energy_errors / self.unit) / totals
        surprises = RATE * (np.minimum(ratios, 100) - np.minimum(ratios, 100).mean()) / max(ratios.mean(), 1)
        stale = (variances * (variances < 1)).sum(axis=0)
        self.unit *= math.sqrt(1 + min(RATE * len(ratios), 0.5) * (min(ratios.mean(), 1e4) - 1))
        self.drift = min(
            max(
                self.drift * math.exp(surprises @ (stale / totals)),
                1e-4,
            ),
            1,
        )
        self.noise = min(max(self.noise * math.exp(surprises @ (self.noise / totals)), 1e-5), 100)
