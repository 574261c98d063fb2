"""What annealing goes by: the value, and under constraints a penalty that keeps it near their edge."""

import numpy as np

from islands.population import Evaluations
from islands.util.arrays import Floats
from islands.util.state import saved_as

LARGEST = 1e150  # so that squares stay in range
MOST_MODELLED = 30  # bounds; of more, only the violation is


@saved_as("energy")
class Energy:
    def __init__(self) -> None:
        self.width = 0  # of the responses, once that is known
        self.prices = np.empty(0)  # of each excess

    def responses(self, evaluations: Evaluations) -> Floats:
        """The value and each excess. NaN where they are not all known."""
        if "excesses" not in evaluations.details:
            values = np.where(evaluations.violation == 0, evaluations.objectives[:, 0], np.nan)[:, None]
        elif (excesses := evaluations.excesses).shape[1] > MOST_MODELLED:
            values = np.column_stack([evaluations.objectives, evaluations.violation])
        else:
            values = np.hstack([evaluations.objectives, excesses])
        values = values.clip(-LARGEST, LARGEST) + np.where(np.isfinite(values), 0, np.nan)
        if not self.width and len(known := values[np.isfinite(values).all(axis=1)]):
            sizes = np.ptp(known, axis=0)
            sizes = np.where(sizes > 0, sizes, np.where(known[0] != 0, np.abs(known[0]), 1))
            self.width, self.prices = values.shape[1], sizes[0] / sizes[1:]
        if values.shape[1] != max(self.width, 1):
            return np.full((len(values), max(self.width, 1)), np.nan)
        return np.asarray(values)

    def of(self, responses: Floats) -> Floats:
        if self.width <= 1:
            return responses[..., 0]
        return np.asarray(responses[..., 0] + np.maximum(responses[..., 1:], 0) @ self.prices)

    def adapt(self, responses: Floats) -> None:
        """A broken constraint grows dearer, and all grow cheaper while none is."""
        if self.width > 1:
            is_broken = responses[1:] > 0
            self.prices = (self.prices * np.where(is_broken, 1.02, 1 if is_broken.any() else 0.9)).clip(
                1e-140, 1e140
            )
