"""Storing a sweep's views as tags of its experiment, which is where the UI reads columns and charts from."""

import base64
import hashlib
import json
import time
import zlib
from contextlib import suppress
from itertools import islice
from urllib.parse import quote, urlencode

from mlflow.utils.validation import MAX_EXPERIMENT_TAG_VAL_LENGTH

from mortality_models.errors import StoreError
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.tracking.trial_runs import milliseconds
from mortality_models.tracking.views.sweep_views import SweepViews, View

_TAG_PREFIX = "mlflow.sharedViewState."
# The UI lets nobody save a view once an experiment has 40.
_MOST_FAMILIES = 20


def link(base_url: str, sweep: SweepRun | None) -> str:
    """The address of a sweep's runs, best first. In a store that takes no tags, it may only filter and sort."""
    if sweep is None:
        return f"{base_url}/#/experiments?workflowType=machine_learning"
    page = f"{base_url}/#/experiments/{sweep.experiment_id}/runs?workflowType=machine_learning"
    views, key = SweepViews(sweep), sweep.tags["sweep"]
    whole = views.whole()
    text = json.dumps(whole, separators=(",", ":"))
    try:
        _store(sweep, key, text if len(text) <= MAX_EXPERIMENT_TAG_VAL_LENGTH else _compressed(whole))
    except StoreError:
        with sweep.store.errors():
            is_stored = _TAG_PREFIX + key in sweep.store.client.get_experiment(sweep.experiment_id).tags
        if not is_stored:
            return f"{page}&orderByAsc=true&{urlencode(views.order, quote_via=quote)}"
    else:
        families = {f"Family {name}": views.of_family(name) for name in islice(views.families, _MOST_FAMILIES)}
        with suppress(StoreError):
            _fill_menu(sweep, {"All runs": whole} | families)
    return f"{page}&viewStateShareKey={key}"


def _fill_menu(sweep: SweepRun, views: dict[str, View]) -> None:
    """The UI's menu of views, which lists the newest first. They replace those of the sweep that was shown before."""
    now = milliseconds(time.time())
    for place, (name, view) in enumerate(views.items()):
        entry = {"name": f"{name}, {sweep.name}", "createdAt": now - place, "state": _compressed(view)}
        _store(sweep, f"mortality-{hashlib.sha256(name.encode()).hexdigest()[:12]}", json.dumps(entry))


def _store(sweep: SweepRun, key: str, text: str) -> None:
    with sweep.store.errors():
        sweep.store.client.set_experiment_tag(sweep.experiment_id, _TAG_PREFIX + key, text)


def _compressed(view: View) -> str:
    return "deflate;" + base64.b64encode(zlib.compress(json.dumps(view).encode())).decode()
