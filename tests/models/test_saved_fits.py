"""A saved fit keeps its point forecast when a release changes the defaults, and a damaged one says what is wrong."""

import re
import sys
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from mortality_models import InputError, create_model, load_fit
from mortality_models.models.basis.sexes import SexOrder
from mortality_models.models.basis.smoothing import AgeSmoother, Smoothing
from mortality_models.models.catalog import model_class
from mortality_models.models.families.local_trend.dynamics import Dynamics
from mortality_models.models.names import MODELS
from tests.support import ROOT, simulated_data

DATA = simulated_data(ages=range(0, 100, 4), years=range(1985, 2010))
STORED = sorted((ROOT / "tests" / "fixtures").glob("format-*/fits/*"))
NEW = {
    "local_trend": {},
    "lee_carter": {"jump_off": "smoothed"},
    "ensemble": {"members": ["local_trend", "polynomial", {"model": "ensemble"}]},
}
OTHER_DEFAULTS = {"window": 20, "jump_off": "observed", "dropout": 0.1, "pooling": 0.5}
# Limits on what is accepted, and what stored parameters mean. The forecasts kept with the fixtures pin the latter.
NOT_TUNED = re.compile("LOWEST|HIGHEST|FORMAT_VERSION|MIN_PERIODS|_PIVOT|_SEX_INDICATOR|_NORM_EPSILON|_JITTER")


def retuned(value):
    """Another value of the same kind."""
    if isinstance(value, float):
        return 0.8 * value
    if isinstance(value, dict):
        return {key: retuned(one) for key, one in value.items()}
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(retuned, value))
    return value + 1 if type(value) is int and value else value


def retune_everything(patch):
    """As a later release might: the constants of every module of the models, and every default setting."""
    patch.setattr(Dynamics.__new__, "__defaults__", retuned(Dynamics.__new__.__defaults__))
    for kind in (AgeSmoother, Smoothing, SexOrder):
        patch.setattr(kind.__init__, "__defaults__", retuned(kind.__init__.__defaults__))
    for name, module in list(sys.modules.items()):
        if name.startswith("mortality_models.models."):
            for key, value in list(vars(module).items()):
                if key.isupper() and not NOT_TUNED.search(key) and isinstance(value, float | int | tuple | dict):
                    patch.setattr(module, key, retuned(value))
    for kind in map(model_class, MODELS):
        for key, field in kind.model_fields.items():
            patch.setattr(field, "default", OTHER_DEFAULTS.get(key, retuned(field.default)))
        kind.model_rebuild(force=True)


@contextmanager
def later_release():
    try:
        with pytest.MonkeyPatch.context() as patch:
            retune_everything(patch)
            yield
    finally:
        for kind in map(model_class, MODELS):
            kind.model_rebuild(force=True)


def test_saved_fits_stay_put_when_every_default_changes(tmp_path):
    def fits():
        return [create_model(name, **settings).fit(DATA).steadied() for name, settings in NEW.items()]

    for number, fit in enumerate(new := fits()):
        fit.save(tmp_path / str(number))
    folders = [*STORED, *sorted(tmp_path.iterdir())]
    before = [load_fit(folder).log_forecast(40) for folder in folders]
    with later_release():
        moved = [
            folder.name
            for folder, logs in zip(folders, before, strict=True)
            if (load_fit(folder).log_forecast(40) != logs).any()
        ]
        retuned_forecasts = [fit.log_forecast(40) for fit in fits()]
    assert moved == []
    for fit, logs in zip(new, retuned_forecasts, strict=True):
        assert np.abs(fit.log_forecast(40) - logs).max() > 0.01


def cut_short(file):
    file.write_bytes(file.read_bytes()[:200])


def flip_a_byte(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 0xFF
    file.write_bytes(content)


def without(key):
    return lambda file: file.write_text(file.read_text().replace(f'"{key}"', '"other"'))


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        *product(["fit.json", "arrays.npz"], [Path.unlink, cut_short, flip_a_byte, lambda file: file.write_text("")]),
        *product(["fit.json"], [without("estimate"), without("ages"), lambda file: file.write_text("[]")]),
    ],
)
def test_a_damaged_file_is_named_with_the_cure(tmp_path, name, damage):
    create_model("naive").fit(DATA).save(tmp_path)
    damage(tmp_path / name)
    with pytest.raises(InputError, match=f"{name} is missing or damaged .* Restore that file"):
        load_fit(tmp_path)
