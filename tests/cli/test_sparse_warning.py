"""A champion that forecasts above the underlying rates says so."""

import pytest

from mortality_models import create_model
from mortality_models.cli.store_options import open_store
from mortality_models.models.sparse_cells import raised_populations
from mortality_models.tracking.registry import Registry
from mortality_models.tracking.sweep_run import SweepRun
from tests.support import simulated_data

NONZERO = {"sparse_cells": "nonzero"}


def data_of(size):
    return simulated_data(ages=range(40), years=range(1990, 2010), size=size)


@pytest.mark.parametrize(
    ("name", "settings", "size", "raised"),
    [
        ("local_trend", NONZERO, 1e6, []),
        ("local_trend", {}, 2000, []),
        ("ensemble", {"members": ["naive", {"model": "local_trend", "params": NONZERO}]}, 2000, ["A"]),
    ],
)
def test_only_populations_with_raised_rates_are_named(name, settings, size, raised):
    assert raised_populations(create_model(name, **settings).fit(data_of(size))) == raised


def test_forecast_warns(cli, tmp_path):
    store = open_store(str(tmp_path), create=True)
    sweep = SweepRun.create(store, "test", {"sweep": "1", "data_fingerprint": "", "seed": "0"}, {})
    registry = Registry(store, "test")
    registry.set_champion(registry.register(create_model("local_trend", **NONZERO).fit(data_of(2000)), sweep, "family"))
    assert "Warning: in A, rates" in cli("forecast", "test", "--store", tmp_path).err
