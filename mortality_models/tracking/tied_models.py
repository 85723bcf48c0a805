"""The models that a sweep could not tell from its leader, fitted on a version's data."""

from collections.abc import Callable
from functools import partial

from mortality_models.models.catalog import create_model
from mortality_models.models.estimate import Estimate
from mortality_models.models.families.ensemble import Ensemble
from mortality_models.models.fit import Fit
from mortality_models.models.names import name_of
from mortality_models.models.projector import Projector
from mortality_models.models.storage.earlier_formats import with_defaults_of
from mortality_models.tracking.leaderboard import Leaderboard, Row
from mortality_models.tracking.model.stored_fit import StoredFit
from mortality_models.tracking.records import FORMAT_VERSION, settings_key


def tied_models(stored: StoredFit, board: Leaderboard, sweep_format: int) -> dict[str, Callable[[], Fit]]:
    """What fits each, by its row's label. An ensemble and its members share their estimates."""
    champion = stored.fit
    known = {_key(champion.model): champion.estimate}
    if isinstance(champion.model, Ensemble) and not champion.model.window:
        parts = zip(champion.model.members, champion.estimate.parts.values(), strict=True)
        known |= {_key(member.create()): part for member, part in parts}

    def estimate(model: Projector) -> Estimate:
        if isinstance(model, Ensemble) and not model.window:
            members = [estimate(member.create()) for member in model.members]
            return model.assemble(members, model.training_data(champion.calm))
        if _key(model) not in known:
            known[_key(model)] = model.fit(champion.calm, seed=champion.seed).estimate
        return known[_key(model)]

    def fitted(row: Row) -> Fit:
        params = row.params if sweep_format == FORMAT_VERSION else with_defaults_of(sweep_format, row.model, row.params)
        with stored.code.in_force():
            model = create_model(row.model, **params)
        return Fit(model, champion.data, estimate(model), champion.seed, saved_shocks=champion.shocks)

    tied = (row for row in board.rows if row.tied_with_leader or row.label == board.leader or row.rank == 1)
    is_sweeps_champion = board.champion.model == name_of(champion.model)
    own = board.champion.run_id if is_sweeps_champion else None
    return {row.label: partial(fitted, row) for row in tied if not row.same_as and row.run_id != own}


def _key(model: Projector) -> str:
    return settings_key(name_of(model), model.explicit_params)
