"""Forecast with a registered version, and write the files."""

from mortality_models.life_tables.doubts import unlikely_old_ages
from mortality_models.models.forecast_tables import ForecastValues
from mortality_models.table_files import write_table
from mortality_models.workflows.hand_over.champion import ChampionChoice
from mortality_models.workflows.hand_over.forecast_files import ForecastFiles, ForecastRequest
from mortality_models.workflows.inputs import table_in
from mortality_models.workflows.remarks import Listener


def forecast_version(champion: ChampionChoice, request: ForecastRequest, listener: Listener) -> ForecastValues:
    request.check(table_in(champion.what_if))
    fit, chosen, about, _ = champion.load([request.out, request.paths_out], listener)
    files = ForecastFiles(fit, request, about, listener, chosen)
    values, table = files.values(), files.hand_over.table
    if table.ages.last_age and not table.base:
        for doubt in unlikely_old_ages(table.ages, table.rules, table.rates, None, chosen):
            listener.warn(doubt)
    if request.out:
        rows = values.wide_table() if request.wide else values.long_table()
        write_table(rows, request.out, files.about, about_first=True)
        listener.note(f"Wrote {request.out}")
    files.write_paths(values)
    return values
