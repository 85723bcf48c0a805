"""Australia as the Human Mortality Database really released it, to 2019, 2020 and 2021."""

import numpy as np
import pandas as pd

from tests.support import run_command

EXPERIMENT = """
name: australia
data: {years: 1950-, ages: 0-99}
baselines: [lee_carter]
search: {arima: {trials: 2}}
"""


def revised_cells(old, new):
    """Counted from the files, without the package's readers."""

    def cells(folder, file):
        table = pd.read_csv(folder / "AUS" / file, sep=r"\s+", skiprows=2, dtype={"Age": str})
        table = table[(table["Year"] >= 1950) & (table["Age"].str.len() < 3)]
        return table[["Female", "Male"]].to_numpy(float)

    pairs = [(cells(old, file), cells(new, file)) for file in ("Deaths_1x1.txt", "Exposures_1x1.txt")]
    return int(np.any([before != after[: len(before)] for before, after in pairs], axis=0).sum())


def test_each_release_adds_its_year_and_moves_the_forecast_on(real_data, tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "australia.yaml").write_text(EXPERIMENT)
    releases = [real_data / "releases" / "2022-03", real_data / "releases" / "2022-11", real_data / "hmd"]

    def first_forecast_year():
        assert cli("forecast", "australia.yaml", "--horizon", 3, "--out", "forecast.csv").code == 0
        return pd.read_csv("forecast.csv")["year"].min()

    swept = run_command("sweep", "australia.yaml", "--data", releases[0] / "AUS", "--workers", 1)
    assert swept.code == 0, swept.err
    assert cli("retrain", "australia.yaml", "--json").json()["status"] == "up_to_date"
    assert first_forecast_year() == 2020
    for version, year, old, new in zip((2, 3), (2020, 2021), releases, releases[1:], strict=False):
        outcome = run_command("retrain", "australia.yaml", "--data", new / "AUS", "--workers", 1, "--json").json()
        assert outcome["status"] in ("kept", "promoted")
        assert (outcome["new_years"], outcome["version"]) == ([year], version)
        assert outcome["revised_cells"] == revised_cells(old, new) > 0
        assert {one["year"] for one in outcome["standing_forecast"]["years"]} == {year}
        assert first_forecast_year() == year + 1
        assert cli("retrain", "australia.yaml", "--json").json()["status"] == "up_to_date"
