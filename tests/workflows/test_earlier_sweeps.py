"""Listing an experiment's sweeps, and reading one that is not the latest."""

from types import SimpleNamespace

import pytest

import mortality_models as mm
from tests.report_pages import Html, assert_whole
from tests.stores import new_store
from tests.sweeps import small_data, write_experiment
from tests.sweeps_in_process import sweep_in_process


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """Three sweeps, each with a year more. The second is held, and the third takes over."""
    folder = tmp_path_factory.mktemp("sweeps")
    store, outcomes = new_store(folder / "mlflow"), []
    for years, hold in ((33, None), (34, 0), (35, None)):
        data = small_data().take(years=slice(years))
        path = write_experiment(folder, data, baselines=["naive", "lee_carter"], hold_above=hold)
        outcomes.append(sweep_in_process(path, folder / "mlflow"))
    return SimpleNamespace(store=store, folder=folder / "mlflow", outcomes=outcomes)


@pytest.fixture
def run(cli, swept):
    return lambda command, *flags: cli(command, "test", *flags, "--store", swept.folder)


def test_they_are_listed_oldest_first(swept, run):
    listed, ids = run("sweeps", "--json").json(), [outcome.run.id for outcome in swept.outcomes]
    assert [(one["sweep"], one["run_id"], one["version"]) for one in listed] == list(
        zip((1, 2, 3), ids, (1, 2, 3), strict=True)
    )
    assert mm.sweeps("test", store=swept.folder).to_dict("records") == listed
    shown = run("sweeps").out
    assert all(text in shown for text in (ids[0][:8], "v2 held", "1996-2003"))


def test_one_is_chosen_by_its_number_or_the_start_of_its_id(swept, run):
    first = swept.outcomes[0]
    for wanted in (1, first.run.id, first.run.id[:6].upper()):
        board = mm.leaderboard("test", sweep=wanted, sex="male", store=swept.folder)
        assert set(board["run_id"]) == {row.run_id for row in first.leaderboard.rows}
    shown = " ".join(run("leaderboard", "--sweep", 1).out.split())
    assert all(
        text in shown for text in ("version 1.", "The champion is now version 3", "This is sweep 1", "latest is 3")
    )
    assert "This is sweep" not in run("leaderboard", "--sweep", 3).out
    assert "test errors, 2004-2007" in run("compare", 2, "--on", "test", "--sweep", 1).out
    assert "2004\N{EN DASH}2007" in run("table", "--sweep", 1).out


@pytest.mark.parametrize("wanted", ["0", "4", "-1", "", "latest"])
def test_one_that_is_not_there(run, wanted):
    done = run("leaderboard", f"--sweep={wanted}")
    assert (done.code, "`mortality sweeps` lists them" in done.err) == (2, True)


def test_deleting_one_leaves_the_others_their_numbers(swept, run):
    swept.store.client.delete_run(swept.outcomes[0].run.id)
    try:
        assert [one["sweep"] for one in run("sweeps", "--json").json()] == [2, 3]
        assert run("leaderboard", "--sweep", 1).code == 2
    finally:
        swept.store.client.restore_run(swept.outcomes[0].run.id)


def test_the_page_of_an_earlier_sweep_is_of_its_version_which_no_longer_waits(swept, run, tmp_path):
    assert run("report", "--sweep", 2, "--out", tmp_path / "r.html").code == 0
    html = Html((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert_whole(html, "moves")
    result = html.text_of("result")
    assert "This page shows version 2, but the champion is now version 3" in result
    assert "fitted to the years up to 2008" in result and "waits no longer" in result
    assert "still serves" not in result and swept.outcomes[1].run.id in html.text_of("record")
