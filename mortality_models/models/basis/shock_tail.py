"""The step that adds what is left of a shock. The model never saw its passing excess."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shocks import Shocks
from mortality_models.data.shocks.wording import treatment
from mortality_models.models.basis.step import TrendStep


@dataclass(frozen=True, eq=False)
class ShockTail(TrendStep):
    name, title, keys = "shock_tail", "Shock's tail", ("shock_tail",)
    when_left_out = "Left out, so no excess of a shock is carried into the forecast."

    shocks: Shocks
    course: Literal["fading", "permanent"] = "fading"

    @property
    def carried(self) -> Shocks:
        return replace(self.shocks, persistence=1.0) if self.course == "permanent" else self.shocks

    def refitted(self, calm: MortalityData, shocks: Shocks) -> Self:
        return replace(self, shocks=shocks)

    def apply(self, logs: Array, data: MortalityData) -> Array:
        return logs + self.carried.fading(logs.shape[-1])

    def sentence(self, data: MortalityData) -> str:
        if data.shock_rule.years == "none":
            return "No shock years were looked for, so there is no tail."
        how = treatment(self.shocks, data)
        found = f"The model was fitted {how}." if how else "The data has no shock year."
        if not self.shocks.excess.any():
            return f"{found} No excess is left in the last year, so there is no tail."
        half_life = data.shock_rule.half_life
        course = f"halves every {half_life:g} years".replace(" 1 years", " year") if half_life else "ends at once"
        return f"{found} The last year's passing excess {'stays for good' if self.course == 'permanent' else course}."

    def values(self, data: MortalityData) -> dict[str, Any]:
        years = self.shocks.by_population(data)
        return {"shock_years": years, "excess": self.shocks.excess, "persistence": self.carried.persistence}
