"""The Lee-Carter model."""

import numpy as np

from mortality_models.data.log_rates import filled_log_rates
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.indexed_model import IndexedModel


class LeeCarter(IndexedModel):
    """A fixed age profile, and one time index that moves each age at its own pace."""

    formula = "log m(x, t) = a(x) + b(x) k(t)"

    def reduce(self, data: MortalityData, context: Context) -> Estimate:
        present = data.usable[0].any(axis=0)
        logs = filled_log_rates(data)[0][:, present]
        level = logs.mean(axis=1)
        u, s, v = np.linalg.svd(logs - level[:, None], full_matrices=False)
        response, indices = u[:, :1] / u[:, 0].sum(), np.full((1, len(present)), np.nan)
        indices[0, present] = s[0] * v[0] * u[:, 0].sum()
        arrays = {"level": level, "response": response, "indices": indices}
        return Estimate(level[:, None] + response @ indices, arrays, 2 * len(level) + int(present.sum()) - 2)

    def expand(self, estimate: Estimate, data: MortalityData, indices: Array, noise: Noise) -> Array:
        return estimate.arrays["level"][:, None] + estimate.arrays["response"] @ indices
