"""Make the basis note of a registered version."""

from mortality_models.evaluation.explanation.note import BasisNote
from mortality_models.life_tables.annuities import check_interest
from mortality_models.workflows.hand_over.champion import ChampionChoice
from mortality_models.workflows.remarks import Listener


def explain_version(champion: ChampionChoice, interest: float, listener: Listener) -> tuple[BasisNote, int]:
    """Returns the version's number too."""
    check_interest(interest)
    fit, chosen, _, loaded = champion.load([], listener)
    from mortality_models.tracking.stored_leaderboard import of_version
    from mortality_models.tracking.tied_models import tied_models

    found = of_version(loaded.registry, loaded.version)
    listener.note("Fitting the tied models, and this one from earlier years")
    note = BasisNote.of(fit, chosen, tied_models(loaded.stored, *found) if found else {}, interest)
    if not found:
        note.gaps.append("The leaderboard of this version's sweep is gone, so the tied models are unknown.")
    return note, loaded.version.number
