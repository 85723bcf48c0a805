"""`sweep --each-population`: a set is stopped on real Ray, resumed, and compared with a sweep of one population."""

import signal
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mortality_models as mm
from mortality_models.data.source import load
from mortality_models.errors import InputError, MortalityError
from mortality_models.search.experiment import stored_experiment
from mortality_models.tracking.long_tags import from_tags
from mortality_models.tracking.population_set import member_tags
from mortality_models.workflows.sweep.populations import Populations
from mortality_models.workflows.sweep.request import CheckedRequest, SweepRequest
from tests.processes import start_sweep
from tests.sweeps import client_of, runs_in, small_data, write_experiment
from tests.sweeps_in_process import without_ray

NAMES = ("A", "B b", "C", "D", "E", "F")
SEARCH = {"polynomial": {"trials": 7}, "lstm": {"trials": 2, "fixed": {"epochs": 2}}}


def ragged(populations, short_by=3):
    """The last population's data ends earlier, and lacks the oldest age."""
    data = small_data(populations=populations)
    hidden = np.zeros(data.shape, bool)
    hidden[-2:, :, -short_by:] = hidden[-2:, -1] = True
    return data.hide(hidden)


def sweep_each(experiment, **options):
    with without_ray():
        return mm.sweep(experiment, each_population=True, store=experiment.parent / "mlflow", quiet=True, **options)


def sweep_ids(store, population):
    return [run.info.run_id for run in runs_in(store, f"test-{population}")[0]]


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("each")
    experiment, store = write_experiment(folder, ragged(NAMES), search=SEARCH, repeats=2), folder / "mlflow"
    with start_sweep(experiment, "--each-population", "--workers", 2) as sweep:
        sweep.wait_until(lambda: "1/6" in sweep.err, "the first population")
        sweep.signal_group(signal.SIGINT)
        stopped = sweep.outcome()
        sweep.wait_for_no_survivors()
    before = {name: runs_in(store, f"test-{name}")[0] for name in NAMES}
    with start_sweep(experiment, "--each-population", "--workers", 2, "--resume") as sweep:
        finished = sweep.outcome()
    return SimpleNamespace(**locals())


def test_a_stop_keeps_what_has_finished_and_says_how_to_go_on(resumed):
    statuses = [run.info.status for runs in resumed.before.values() for run in runs]
    assert resumed.stopped.code == 1
    assert set(statuses) == {"FINISHED", "KILLED"}
    assert "F: The set was stopped first." in resumed.stopped.err
    assert "--each-population --workers 2 --resume" in resumed.stopped.err
    assert "Traceback" not in resumed.stopped.err


def test_resuming_goes_on_with_the_rest_and_repeats_nothing(resumed):
    assert resumed.finished.code == 0, resumed.finished.err
    assert resumed.finished.err.count("Starting Ray") == 1
    for name in NAMES:
        (sweep,), trials = runs_in(resumed.store, f"test-{name}")
        assert sweep.info.status == "FINISHED"
        assert f"test-{name} " in resumed.finished.out
        assert len({trial.info.run_name for trial in trials}) == len(trials)
        assert len(client_of(resumed.store).search_model_versions(f"name = 'test-{name}'")) == 1
        for earlier in (run for run in resumed.before[name] if run.info.status == "FINISHED"):
            assert sweep.info.end_time == earlier.info.end_time


@pytest.mark.parametrize("name", ["B b", "F"])
def test_each_is_the_sweep_of_that_population_alone(resumed, name, tmp_path):
    with without_ray():
        alone = mm.sweep(resumed.experiment, population=[name], store=tmp_path, quiet=True)
    member = mm.leaderboard(f"test-{name}", store=resumed.store)
    assert list(member["run_name"]) == list(alone["run_name"])
    for part in ("validation", "test"):
        assert [own["mse_log"] for own in member[part]] == pytest.approx([own["mse_log"] for own in alone[part]])
    ours, theirs = mm.load_champion(f"test-{name}", store=resumed.store), mm.load_champion("test", store=tmp_path)
    assert ours.data.fingerprint == theirs.data.fingerprint


def test_the_table_has_every_population(resumed):
    assert set(NAMES) < set(mm.table(resumed.experiment, by="population", store=resumed.store).columns)


def test_a_member_is_retrained_by_its_name(resumed, cli):
    done = cli("retrain", "test-F", "--store", resumed.store, "--json")
    assert done.code == 0, done.err
    assert '"up_to_date"' in done.out


def test_each_has_its_own_age_groups_and_sexes(tmp_path):
    short, long = (small_data(populations=(name,), ages=range(0, top, 5)) for name, top in (("A", 90), ("B", 100)))
    short = replace(short, age_widths=np.r_[short.age_widths[:-1], np.inf]).take(series=[0])
    experiment = write_experiment(tmp_path)
    pd.concat([short.to_frame(), long.to_frame()]).to_csv(tmp_path / "data.csv", index=False)
    members = Populations.of(CheckedRequest.of(SweepRequest(experiment, {"sexes": ["female", "male"]}))).members
    assert [member.data.shape[:2] for member in members.values()] == [(1, 18), (2, 20)]
    for member in members.values():
        assert load(stored_experiment(member.experiment.to_yaml()).data).fingerprint == member.data.fingerprint


def test_a_population_that_cannot_be_swept_is_named_and_the_others_go_on(tmp_path):
    experiment = write_experiment(tmp_path, ragged(("A", "Young"), short_by=27))
    with pytest.raises(MortalityError, match=r"Unfinished: 1 of 2 populations\.\n  Young: .*years"):
        sweep_each(experiment)
    assert mm.load_champion("test-A", store=tmp_path / "mlflow").data.populations == ("A",)
    with pytest.raises(InputError, match=r"^Young: "):
        sweep_each(experiment, population=["Young"])


def test_resuming_extends_a_set_and_never_takes_an_earlier_run_for_finished_work(tmp_path):
    data, store = small_data(populations=("A", "B")), tmp_path / "mlflow"
    experiment = write_experiment(tmp_path, data, search={"polynomial": {"trials": 1}})
    sweep_each(experiment)
    sweep_each(experiment, seed=1)
    client_of(store).delete_run(sweep_ids(store, "B")[0])
    with pytest.raises(InputError, match="Cannot resume 'test-A', because this changed: the seed"):
        sweep_each(experiment, resume=True)
    rows = sweep_each(experiment, seed=1, resume=True, trials=2).query("name == 'polynomial'")
    assert rows[["population", "trials"]].to_numpy().tolist() == [["A", 2], ["B", 2]]
    for name in "AB":
        assert [run.data.tags["seed"] for run in runs_in(store, f"test-{name}")[0]] == ["1", "0"]


def test_data_in_memory_keeps_its_reference_and_its_excluded_years(tmp_path):
    data = {"source": replace(ragged(("A", "B")), reference=small_data()), "exclude_years": "2009"}
    members = Populations.of(CheckedRequest.of(SweepRequest(write_experiment(tmp_path), data))).members
    found = [(one.data.last_year, len(one.data.ages), one.data.reference.populations) for one in members.values()]
    assert found == [(2009, 20, ("A",)), (2006, 19, ("A",))]


def test_a_set_may_list_more_populations_than_one_tag_holds():
    names = [f"district {number}" for number in range(3000)]
    tags = member_tags("set", "key", names[0], names)
    assert max(map(len, tags.values())) <= 5000
    assert from_tags("populations", tags) == names
