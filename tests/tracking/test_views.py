import base64
import json
import zlib
from dataclasses import replace
from pathlib import Path

import mlflow
import pytest

from mortality_models.tracking.location import Location
from mortality_models.tracking.records import Trial
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.tracking.ui import newest_sweep
from mortality_models.tracking.views.links import link
from tests.stores import released_project, sql

TAGS = {"sweep": "key", "data_fingerprint": "f", "seed": "0", "objective": "mse_log"}
PREFIX = "mlflow.sharedViewState."


def trial(family, number, error, **point):
    scores = {"validation": {"mse_log": error, "mse": error}, "fold_errors": [error]}
    return Trial(family, number, "mine:Model", point | {"fixed": 1}, point=point, state="complete", **scores)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    sweep = SweepRun.create(Store(Location.parse(tmp_path_factory.mktemp("store")), create=True), "test", TAGS, {})
    trials = [trial("trend", n, 1 + n / 100, decay=n, window=n or None) for n in range(12)]
    losses = {"train_loss": [(1, 0.5), (2, 0.4)], "held_out_loss": [(1, 0.6), (2, 0.7)]}
    trials += [replace(trial("it's a net", 0, 2, rate=0.1, kind="attention", heads=2), curves=losses)]
    trials += [replace(trial("it's a net", 1, 3, rate=0.2, kind="dense"), state="pruned", validation={})]
    for one in trials:
        sweep.log_trial(one, {})
    own = sweep.store.client.create_run(sweep.experiment_id, tags={"mlflow.parentRunId": sweep.id})
    sweep.store.client.set_terminated(own.info.run_id)
    return sweep


def stored_views(sweep):
    """The one that the link opens, and those of the menu by their names."""
    key = link("", sweep).rpartition("viewStateShareKey=")[2]
    tags = sweep.store.client.get_experiment(sweep.experiment_id).tags
    entries = [json.loads(text) for name, text in tags.items() if name.startswith(f"{PREFIX}mortality-")]
    states = (zlib.decompress(base64.b64decode(entry["state"].removeprefix("deflate;"))) for entry in entries)
    names = (entry["name"].removesuffix(f", {sweep.name}") for entry in entries)
    return json.loads(tags[PREFIX + key]), dict(zip(names, map(json.loads, states), strict=True))


def shown(view, kind=None):
    return [one for one in view["compareRunCharts"] if not one.get("deleted") and kind in (None, one["type"])]


def test_the_link_shows_the_searched_settings_and_few_charts(sweep):
    view, _ = stored_views(sweep)
    settings = [column for column in view["selectedColumns"] if column.startswith("params.")]
    assert settings == [f"params.`{name}`" for name in ("decay", "window", "rate", "kind", "heads")]
    assert len(shown(view)) == 5
    assert ["train_loss", "held_out_loss"] in [chart["selectedMetricKeys"] for chart in shown(view, "LINE")]
    # The best network is the thirteenth row.
    assert view["runsHiddenMode"] == "FIRST_20_RUNS"
    logged = {metric for run in sweep.runs() for metric in run.data.metrics}
    assert logged <= {chart.get("metricKey") for chart in view["compareRunCharts"]}


def test_a_familys_view_has_its_trials_and_parallel_coordinates_that_drop_none(sweep):
    stored_views(sweep)
    _, menu = stored_views(sweep)
    assert set(menu) == {"All runs", "Family trend", "Family it's a net"}
    expected = {"trend": (12, ["decay"], "val_mse_log"), "it's a net": (2, ["rate", "kind"], "first_fold_mse_log")}
    for family, (count, axes, metric) in expected.items():
        view = menu[f"Family {family}"]
        (chart,) = shown(view, "PARALLEL")
        assert (chart["selectedParams"], chart["selectedMetrics"]) == (axes, [metric])
        assert [chart["yaxis"]["key"] for chart in shown(view, "SCATTER")] == [metric]
        runs = sweep.store.client.search_runs([sweep.experiment_id], view["searchFilter"])
        assert [metric in run.data.metrics for run in runs] == [True] * count


def test_a_store_that_takes_no_tags_gets_its_earlier_view_or_a_link_that_filters_and_sorts(sweep, capfd):
    earlier, unseen = link("", sweep), SweepRun.create(sweep.store, "other", TAGS, {})
    database = sweep.store.location.sqlite_file
    for change in ("INSERT", "UPDATE"):
        sql(
            database,
            f"CREATE TRIGGER no_{change} BEFORE {change} ON experiment_tags BEGIN SELECT RAISE(FAIL, 'no'); END",
        )
    try:
        assert link("", sweep) == earlier
        assert link("", unseen).endswith(
            "&orderByAsc=true&searchFilter=tags.sweep%20%3D%20%27key%27&orderByKey=metrics.%60val_mse_log%60"
        )
    finally:
        for change in ("INSERT", "UPDATE"):
            sql(database, f"DROP TRIGGER no_{change}")
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_store_gets_its_views(tmp_path, version):
    released_project(tmp_path, version)
    view, menu = stored_views(newest_sweep(Store(Location.parse(next(tmp_path.rglob("mlflow.db")).parent)), None))
    assert any(column.startswith("params.") for column in view["selectedColumns"])
    assert 3 <= len(shown(view)) <= 5
    assert len(menu) > 1


def test_the_ui_knows_every_key_of_a_view(sweep):
    folder = Path(mlflow.__file__).parent / "server" / "js" / "build" / "static" / "js"
    script = next(folder.glob("main.*.js")).read_text(encoding="utf-8")
    view, _ = stored_views(sweep)
    words = {*view, *(key for chart in view["compareRunCharts"] for key in chart), PREFIX, '"deflate;"'}
    words |= {view["runsHiddenMode"], *(chart["type"] for chart in view["compareRunCharts"])}
    assert {word for word in words if word not in script} == set()
