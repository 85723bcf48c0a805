"""A sweep that an earlier release left unfinished, and the rule for shock years on a resume."""

import pytest
import yaml

from mortality_models import create_model
from mortality_models.search.experiment import load_experiment, stored_experiment
from mortality_models.search.prepared import space_digests
from mortality_models.tracking.location import Location
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import EXPERIMENT_FILE, SweepRun
from mortality_models.workflows.sweep import resuming
from tests.stores import new_store, released_project
from tests.support import struck
from tests.sweeps import small_data, write_experiment
from tests.sweeps_in_process import without_ray

OTHER_SPACE = {"model": "lee_carter", "search": {"window": [11, 12, 13]}}


def newest(folder):
    store = Store(Location.parse(folder / "mlflow"))
    return next(SweepRun.all(store, store.experiment_id("fixture")))


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Its last sweep ended with one of two trials. The space `arima`, which it names, has changed since."""
    sweep = newest(released_project(tmp_path))
    for trial in sweep.trials():
        if trial.name == "arima-1":
            sweep.discard(trial)
    sweep.set_status("KILLED")
    (tmp_path / "arima").write_text(yaml.safe_dump(OTHER_SPACE))
    monkeypatch.chdir(tmp_path)
    with without_ray():
        yield tmp_path


def edit(project, **keys):
    file = project / "experiment.yaml"
    file.write_text(yaml.safe_dump(yaml.safe_load(file.read_text()) | keys))


@pytest.mark.parametrize("is_shipped", [False, True])
def test_a_sweep_of_format_1_goes_on_as_it_began(project, cli, monkeypatch, is_shipped):
    if is_shipped:
        monkeypatch.setattr(resuming, "shipped", lambda _: {"fixture": project / "experiment.yaml"})
        edit(project, objective="balanced_deviance", baselines=["random_walk"], search={"polynomial": {"trials": 9}})
    before = newest(project)
    began, kept = before.parsed(EXPERIMENT_FILE, stored_experiment), {t.name: t.run_id for t in before.trials()}
    # Its two trials were its two starts, so the defaults are a third.
    for flags, trials in (((), 3), (("--trials", 4), 4)):
        outcome = cli("sweep", "experiment.yaml", "--sex", "male", "--resume", *flags)
        assert outcome.code == 0, outcome.err
        assert "An earlier release began this sweep." in outcome.err
        after = newest(project)
        assert (after.id, after.status) == (before.id, "FINISHED")
        assert (after.tags["objective"], after.tags["shocks"]) == ("mse_log", "none")
        ran = [trial for trial in after.trials() if not (trial.is_incumbent or trial.family == "ensemble")]
        assert {trial.family for trial in ran} == {"naive", "lee_carter", "arima"}
        searched = [trial for trial in ran if trial.family == "arima"]
        assert len(searched) == trials
        assert all(trial.params["window"] in began.search["arima"].space.search["window"].choices for trial in searched)
        assert all(trial.run_id == kept[trial.name] for trial in ran if trial.name in kept)


@pytest.mark.parametrize(
    ("keys", "flags", "named"),
    [
        ({}, ("--sex", "male", "--shocks", "auto"), "the rule for shock years"),
        ({"objective": "mse"}, ("--sex", "male"), "the objective"),
        ({}, (), "the data"),
    ],
)
def test_what_the_user_changes_is_still_refused(project, cli, keys, flags, named):
    edit(project, **keys)
    refused = cli("sweep", "experiment.yaml", "--resume", *flags)
    assert refused.code == 2
    assert f"because this changed: {named}" in refused.err


@pytest.mark.parametrize("is_shipped", [False, True])
def test_a_sweep_of_format_2_goes_on_as_it_began(tmp_path, cli, monkeypatch, is_shipped):
    before = newest(released_project(tmp_path, version=2))
    before.discard(next(trial for trial in before.trials() if trial.name == "arima-1"))
    before.set_status("KILLED")
    kept = {trial.name: trial.run_id for trial in before.trials() if trial.family in ("naive", "arima")}
    monkeypatch.chdir(tmp_path)
    edit(tmp_path, search={"arima": {"trials": 2, "space": OTHER_SPACE}})
    command = ("sweep", "experiment.yaml", "--sex", "male", "--resume")
    if is_shipped:
        monkeypatch.setattr(resuming, "shipped", lambda _: {"fixture": tmp_path / "experiment.yaml"})
    else:
        assert "because this changed: the settings of arima" in cli(*command).err
        edit(tmp_path, search={"arima": {"trials": 2}})
    with without_ray():
        assert [cli(*command).code for _ in range(2)] == [0, 0]
    after = newest(tmp_path)
    assert (after.id, after.status, after.tags["shocks"]) == (before.id, "FINISHED", before.tags["shocks"])
    assert kept.items() < {trial.name: trial.run_id for trial in after.trials()}.items()
    assert "Champion:" in cli("leaderboard", "fixture").out


def test_networks_of_an_earlier_release_keep_their_readout_also_inside_other_models(tmp_path):
    network = {"model": "lstm", "params": {"target": "changes"}}
    inner = {"reference_model": "lstm", "reference_model.target": "changes"}
    baselines = [network, {"name": "mix", "model": "ensemble", "params": {"members": [network]}}]
    search = {"relative": {"fixed": inner}, "deep_wide": {"space": "pooled_deep_wide"}}
    experiment = load_experiment(write_experiment(tmp_path, baselines=baselines, search=search))
    once = resuming._with_old_defaults(experiment, experiment, 2)
    alone, mix = (create_model(one.model, **one.params) for one in once.baselines)
    fixed = [family.searched.fixed for family in once.search.values()]
    readouts = alone.readout, mix.members[0].create().readout, fixed[0]["reference_model.readout"], fixed[1]["readout"]
    assert readouts == ("yearly",) * 4
    stored = stored_experiment(once.to_yaml())
    assert space_digests(resuming._with_old_defaults(stored, stored, 2)) == space_digests(once)


def test_a_sweep_names_its_shock_years_and_reference_and_resumes_under_no_other_rule(tmp_path, cli):
    experiment = write_experiment(tmp_path, struck(small_data(), [2008, 2009], 1.4))
    small_data(populations=["B"]).to_frame().to_csv(tmp_path / "reference.csv", index=False)
    store = new_store(tmp_path / "mlflow").location
    command = ("sweep", experiment, "--store", store, "--reference", tmp_path / "reference.csv")
    with without_ray():
        outcome, refused = cli(*command), cli(*command, "--resume", "--shocks", "none")
    assert outcome.err.splitlines()[1:3] == [
        "Reference: B female, B male, ages 0-99, 1975-2009",
        "Shock years, which count for little in a fit and rank no model: 2008-2009",
    ]
    assert refused.code == 2
    assert "the rule for shock years (was auto with a half-life of 1, is none)" in refused.err
