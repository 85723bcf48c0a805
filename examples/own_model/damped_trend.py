"""A model of your own: each age's recent improvement, fading year by year."""

import numpy as np
from pydantic import Field

from mortality_models import Estimate, Model


class DampedTrend(Model):
    damping: float = Field(0.98, gt=0, le=1)

    def estimate(self, data, context):
        logs = np.ma.log(np.ma.masked_invalid(data.rates))  # (series, age, year), masked where unknown or empty
        level = logs.mean(axis=2).filled(logs.min())
        time = np.ma.array(np.broadcast_to(np.arange(len(data.years)), logs.shape), mask=logs.mask)
        centre = time.mean(axis=2, keepdims=True)
        slope = (((time - centre) * logs).sum(axis=2) / ((time - centre) ** 2).sum(axis=2)).filled(0)
        fitted = level[..., None] + slope[..., None] * (time.data - centre.filled(0))
        return Estimate(fitted, {"slope": slope}, n_parameters=2 * slope.size)

    def project(self, estimate, data, steps, noise):
        faded = np.cumsum(self.damping ** np.arange(1, steps + 1))
        return (estimate.fitted[..., -1:] + estimate.arrays["slope"][..., None] * faded)[None]
