"""A model that costs nothing, so that a sweep of it measures all else."""

import numpy as np

from mortality_models import Estimate, Model, MortalityData


class Trivial(Model):
    shift: float = 0.0

    def estimate(self, data: MortalityData, context: object) -> Estimate:
        return Estimate(np.log(data.rates), {}, n_parameters=1)

    def project(self, estimate: Estimate, data: MortalityData, steps: int, noise: object) -> np.ndarray:
        return estimate.fitted[None, ..., -1:].repeat(steps, axis=-1) + self.shift
