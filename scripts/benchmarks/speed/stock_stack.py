"""Ray Tune, OptunaSearch, MLflowLoggerCallback and Keras, glued together. It searches until it is killed.

stock_stack.py EXPERIMENT.yaml STORE_FOLDER tutorial|tuned
"""

import os
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import stock_networks
import yaml

from mortality_models import BacktestPlan, read_data


def require_isolation() -> None:
    """A stock Ray listens on the network and queries cloud metadata addresses."""
    if {name for name, device in psutil.net_if_stats().items() if device.isup} != {"lo"}:
        sys.exit("The stock stack runs only in a network namespace that has nothing but loopback. See docs/speed.md.")


def suggest(space: dict[str, Any], trial: Any) -> dict[str, Any]:
    settings = dict(space["fixed"])

    def one(name: str, options: dict[str, Any]) -> Any:
        if "choices" in options:
            return trial.suggest_categorical(name, options["choices"])
        if isinstance(options["low"], int):
            return trial.suggest_int(name, options["low"], options["high"], step=options.get("step", 1))
        return trial.suggest_float(name, options["low"], options["high"], log=options.get("log", False))

    for name, options in space["search"].items():
        per = options.get("per")
        settings[name] = [one(f"{name}_{n}", options) for n in range(settings[per])] if per else one(name, options)
    return settings


def objective(config: dict[str, Any], family: str, rates: np.ndarray, folds: list[tuple[int, int]]) -> dict[str, float]:
    if family == "trivial":
        return {"val_mse_log": config["shift"] ** 2}
    import keras

    keras.utils.set_random_seed(0)
    return {"val_mse_log": stock_networks.validation_error(family, config, rates, folds)}


def main(experiment_file: str, store: str, style: str) -> None:
    require_isolation()
    home = Path(store, "home")
    home.mkdir(parents=True)
    # With this file in its home Ray skips the metadata queries.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    os.environ.update(HOME=str(home), RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
    os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", MLFLOW_MODEL_CATALOG_URI="")
    import ray
    from ray import tune
    from ray.air.integrations.mlflow import MLflowLoggerCallback
    from ray.tune.search.optuna import OptunaSearch

    experiment = yaml.safe_load(Path(experiment_file).read_text())
    data = read_data(experiment["data"].pop("source"), **experiment["data"])
    folds = [(fold.start, fold.steps) for fold in BacktestPlan().validation_folds(data)]
    ((family, options),) = experiment["search"].items()
    space = options["space"]
    space["fixed"]["batch_size"] = 256 if style == "tuned" else 32
    ray.init(address="local", include_dashboard=False, runtime_env={"env_vars": {"PYTHONPATH": sys.path[0]}})
    search = OptunaSearch(partial(suggest, space), "val_mse_log", "min", seed=experiment["seed"])
    logger = MLflowLoggerCallback(f"sqlite:///{store}/mlflow.db", experiment_name=family)
    tune.Tuner(
        tune.with_parameters(objective, family=family, rates=data.rates, folds=folds),
        tune_config=tune.TuneConfig(search_alg=search, num_samples=-1, reuse_actors=style == "tuned"),
        run_config=tune.RunConfig(storage_path=f"{store}/tune", callbacks=[logger]),
    ).fit()


if __name__ == "__main__":
    main(*sys.argv[1:])
