import statistics
from dataclasses import replace

import pytest

from mortality_models.search.sampling import as_optuna_trial
from mortality_models.search.space import SearchSpace
from mortality_models.search.study import Study
from tests.sweeps import small_data


def run(space, budget, error=lambda params: 1.0, earlier=(), seed=0, **options):
    study = Study("f", SearchSpace.model_validate(space), budget, small_data(), "mse_log", seed, **options)
    for trial in earlier:
        study.tell(trial)
    while asked := study.ask():
        trial = asked[0]
        trial.state, trial.validation = "complete", {"mse_log": error(trial.params)}
        trial.fold_errors = [error(trial.params)] * 3
        study.tell(trial)
    return study


def shifts(dimension):
    return {"model": "tests.own_models:Toy", "search": {"shift": dimension}}


ORDERS = {
    "model": "lee_carter",
    "fixed": {"index": "arima", "index.drift": False},
    "search": {"index.p": {"low": 0, "high": 3}, "index.d": [0, 1, 2], "index.q": {"low": 0, "high": 3}},
}


@pytest.mark.parametrize(("budget", "expected"), [(47, 47), (48, 48), (500, 48)])
def test_no_setting_is_proposed_twice(budget, expected):
    trials = run(ORDERS, budget).trials
    assert len({trial.settings_key for trial in trials}) == len(trials) == expected


def test_tpe_closes_in_on_the_best_value():
    study = run(shifts({"low": -10.0, "high": 10.0}), 50, lambda params: (params["shift"] - 3) ** 2)
    distances = [abs(trial.params["shift"] - 3) for trial in study.trials]
    # Random draws would be 5 away at the median.
    assert statistics.median(distances[25:]) < 2.5
    assert min(distances) < 0.2


def test_same_seed_gives_the_same_trials_and_another_seed_others():
    space = shifts({"low": 0.001, "high": 1.0, "log": True})
    first, same, other = ([t.params for t in run(space, 8, seed=seed).trials] for seed in (0, 0, 1))
    assert first == same != other


def test_conditions_and_values_per_layer():
    search = {
        "layers": {"low": 1, "high": 2},
        "units": {"choices": [5, 10], "per": "layers"},
        "activation": {"choices": ["relu", "tanh"], "when": {"layers": 1}},
    }
    trials = run({"model": "lstm", "search": search}, 99).trials
    defaults, *others = trials
    assert (defaults.params["units"], defaults.point, len(others)) == ([20, 5], {}, 2 * 2 + 4)
    assert all(("activation" in trial.point) == (len(trial.params["units"]) == 1) for trial in others)


@pytest.mark.parametrize(
    ("space", "budget", "expected"),
    [
        (shifts({"low": -1.0, "high": 1.0}) | {"start": [{"shift": 0.5}]}, 2, [0.5, 0]),
        (shifts({"low": -1.0, "high": 1.0}) | {"start": [{"shift": 0.5}]}, 1, [0.5]),
        (shifts({"low": -1.0, "high": 1.0}) | {"start": [{"shift": 0.5}, {"shift": 0.7}]}, 2, [0.5, 0.7, 0]),
        (shifts({"low": -1.0, "high": 1.0}) | {"start": [{"shift": 0}, {"shift": 0.7}]}, 2, [0, 0.7]),
        (shifts([0.5]), 1, [0.5]),
        (shifts([0.5]), 9, [0, 0.5]),
        (shifts([0.5, 0.7]) | {"defaults": {"shift": 0.7}}, 9, [0.7, 0.5]),
    ],
)
def test_the_defaults_are_a_trial_that_displaces_no_start_and_no_point_of_a_grid(space, budget, expected):
    study = run(space, budget)
    assert [trial.params["shift"] for trial in study.trials] == expected
    assert study.planned == len(expected)
    assert (study.defaults() is None) == (budget == 1)


def test_starts_come_first_and_an_extended_study_goes_on():
    space = shifts({"low": 0.0, "high": 1.0}) | {"start": [{"shift": 0.25}]}
    first = run(space, 4, starts=[{"shift": 0.5, "seconds": 0.0}]).trials
    assert [trial.params["shift"] for trial in first[:2]] == [0.5, 0.25]
    extended = run(space, 7, earlier=first).trials
    assert [trial.number for trial in extended] == list(range(7))
    assert len({trial.params["shift"] for trial in extended}) == 7


@pytest.mark.parametrize("sampler", ["tpe", "gp", "random"])
def test_each_sampler_is_optunas_own_and_only_random_does_not_learn(sampler):
    space = shifts({"low": -10.0, "high": 10.0})
    study = run(space, 24, lambda params: (params["shift"] - 3) ** 2, sampler=sampler, lag=1)
    assert type(study._sampling.sampler(0)).__name__.lower() == f"{sampler}sampler"
    late = statistics.median(abs(trial.params["shift"] - 3) for trial in study.trials[12:])
    assert (late < 2.5) == (sampler != "random")


def test_optunas_record_of_a_trial_has_its_real_duration():
    trial = replace(run(shifts([0.1]), 1).trials[0], started=1.7e9, seconds=12.5)
    frozen = as_optuna_trial(trial, SearchSpace.model_validate(shifts([0.1])), "mse_log")
    assert (frozen.datetime_start.timestamp(), frozen.duration.total_seconds()) == (1.7e9, 12.5)


def test_a_setting_is_switched_off_by_its_own_condition_or_by_one_further_up():
    search = {
        "method": ["svd", "poisson"],
        "index": {"choices": ["drift", "arima"], "when": {"method": "svd"}},
        "jump_off": {"choices": ["observed"], "when": {"index": "drift"}},
    }
    space = SearchSpace(model="lee_carter", search=search, defaults={"method": "poisson"})

    def off(**point):
        return space.switched_off(point, space.model_at(point).params)

    assert off(method="svd", index="drift", jump_off="observed") == []
    assert off(method="svd", index="arima") == ["jump_off"]
    assert off(method="poisson") == off() == ["index", "jump_off"]
