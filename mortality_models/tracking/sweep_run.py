"""A sweep in MLflow: a parent run, with a child run for each trial."""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import yaml
from mlflow.entities import Dataset, DatasetInput, Metric, Param, Run, RunTag
from mlflow.exceptions import MlflowException

from mortality_models.errors import InputError
from mortality_models.provenance import package_versions
from mortality_models.tracking import trial_runs
from mortality_models.tracking.artifacts import Artifacts
from mortality_models.tracking.location import local_path
from mortality_models.tracking.model.origin import FLAGS_FILE, Origin
from mortality_models.tracking.records import FORMAT_VERSION, Trial
from mortality_models.tracking.sqlite.runs import insert_run
from mortality_models.tracking.store import Store

EXPERIMENT_FILE = "experiment.yaml"
# The tags that every child run and registered model inherits.
PROVENANCE_TAGS = ("sweep", "format_version", "data_fingerprint", "seed", "versions")
# MLflow's limit on a batch is 1,000 entries, params included.
_METRICS_PER_BATCH = 800
T = TypeVar("T")


class SweepRun:
    def __init__(self, store: Store, run: Run) -> None:
        self.store, self._client = store, store.client
        self.id: str = run.info.run_id
        self.experiment_id: str = run.info.experiment_id
        self.name: str = run.info.run_name
        self.status: str = run.info.status
        self.tags: dict[str, str] = dict(run.data.tags)
        self.metrics: dict[str, float] = dict(run.data.metrics)
        # None if an earlier release ran it.
        self._dataset = _dataset_of(run)
        # The experiment's artifact folder, if it is on this machine.
        own_folder = local_path(run.info.artifact_uri)
        self._artifact_root = own_folder.parents[1] if own_folder else None
        self._artifact_uris = {self.id: run.info.artifact_uri}
        if self.format > FORMAT_VERSION:
            raise InputError(f"The sweep {self.id} was stored in a format that is too new. Upgrade mortality-models.")

    @property
    def format(self) -> int:
        return int(self.tags["format_version"])

    @classmethod
    def create(cls, store: Store, experiment: str, tags: Mapping[str, str], params: Mapping[str, Any]) -> "SweepRun":
        own = {"kind": "sweep", "format_version": str(FORMAT_VERSION), "versions": json.dumps(package_versions())}
        experiment_id, name = store.experiment_id(experiment, create=True), time.strftime("sweep %Y-%m-%d %H:%M")
        with store.errors():
            run = store.client.create_run(experiment_id, tags=own | dict(tags), run_name=name)
            store.client.log_batch(run.info.run_id, params=[Param(key, str(value)) for key, value in params.items()])
        return cls(store, run)

    @classmethod
    def all(cls, store: Store, experiment_id: str) -> Iterator["SweepRun"]:
        """Newest first."""
        return (cls(store, run) for run in store.search(experiment_id, "tags.kind = 'sweep'"))

    @classmethod
    def by_id(cls, store: Store, run_id: str) -> "SweepRun":
        with store.errors():
            return cls(store, store.client.get_run(run_id))

    @classmethod
    def find(cls, store: Store, run_id: str) -> "SweepRun | None":
        """None if the run was deleted for good."""
        with store.errors():
            try:
                return cls(store, store.client.get_run(run_id))
            except MlflowException as error:
                if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                    raise
        return None

    def set_dataset(self, dataset: Dataset) -> None:
        """Give it to the sweep and to all its trials, earlier and later, unless the sweep has one."""
        if self._dataset:
            return
        # The sweep's own run is last, so that a kill among these leaves the rest to the next start.
        for run_id in [*(run.info.run_id for run in self.runs()), self.id]:
            with self.store.errors():
                try:
                    self._client.log_inputs(run_id, [DatasetInput(dataset)])
                except MlflowException:
                    # Two sweeps that add the same dataset at once clash. By now it is there.
                    self._client.log_inputs(run_id, [DatasetInput(dataset)])
        self._dataset = dataset

    def origin(self) -> Origin:
        sources = self.parsed(EXPERIMENT_FILE, _sources_in) if self._files().has(EXPERIMENT_FILE) else []
        return Origin(sources, self.data_flags() or {})

    def data_flags(self) -> dict[str, Any] | None:
        files = self._files(cure="delete it and give the data flags to `mortality retrain`")
        return files.parsed(FLAGS_FILE, json.loads) if files.has(FLAGS_FILE) else None

    def runs(self) -> list[Run]:
        """Those of the trials that are logged in full."""
        return list(self._children("attributes.status != 'RUNNING'"))

    def trials(self) -> list[Trial]:
        """Every trial that is logged in full, oldest first."""
        return sorted(map(trial_runs.trial_of, self.runs()), key=lambda trial: (trial.started, trial.number))

    def log_trial(self, trial: Trial, artifacts: Mapping[str, bytes], *, maybe_begun: bool = False) -> None:
        """Log a trial and set its `run_id`. Logging it again, in whole or in part, adds only what was missing."""
        if maybe_begun and not trial.run_id:
            twins = map(trial_runs.trial_of, self._children(f"tags.settings_key = '{trial.settings_key}'"))
            trial.run_id = next((twin.run_id for twin in twins if twin.name == trial.name), "")
        if maybe_begun and trial.run_id:
            self.note({"state": trial.state}, run_id=trial.run_id)
        inherited = {key: self.tags[key] for key in PROVENANCE_TAGS} | {"mlflow.parentRunId": self.id}
        run = trial_runs.run_of(trial, inherited, artifacts, self.tags.get("objective"), self._dataset)
        # A trial that was read back no longer knows which settings were switched off, and its run has the others.
        database, is_whole = self.store.location.sqlite_file, bool(trial.run_id) and not maybe_begun
        with self.store.errors():
            if database and self.store.takes_direct_writes and self._artifact_root and not trial.run_id:
                trial.run_id = insert_run(database, self.experiment_id, self._artifact_root, run)
                return
            if not trial.run_id:
                created = self._client.create_run(self.experiment_id, run.start_time, run.tags, run.name)
                trial.run_id = created.info.run_id
            for start in range(0, len(run.metrics), _METRICS_PER_BATCH):
                params = [] if start or is_whole else run.params
                self._client.log_batch(trial.run_id, run.metrics[start : start + _METRICS_PER_BATCH], params)
            if run.dataset and not is_whole:
                self._client.log_inputs(trial.run_id, [DatasetInput(run.dataset)])
            self.write(artifacts, trial.run_id)
            self._client.set_terminated(trial.run_id, run.status, run.end_time)

    def write(self, files: Mapping[str, bytes], run_id: str | None = None) -> None:
        """Store files, by relative path, with the sweep or with one of its trials."""
        if files:
            self._files(run_id).write(files)

    def read(self, name: str, run_id: str | None = None) -> bytes:
        return self._files(run_id).read(name)

    def parsed(self, name: str, parse: Callable[[bytes], T], run_id: str | None = None) -> T:
        """What `parse` makes of a file. If it fails, the error names the file as damaged."""
        return self._files(run_id).parsed(name, parse)

    def note(self, tags: Mapping[str, str], metrics: Mapping[str, float] = {}, run_id: str | None = None) -> None:
        now = trial_runs.milliseconds(time.time())
        with self.store.errors():
            self._client.log_batch(
                run_id or self.id,
                metrics=[Metric(key, value, now, 0) for key, value in metrics.items()],
                tags=[RunTag(key, value) for key, value in tags.items()],
            )
        if run_id is None:
            self.tags |= tags

    def set_status(self, status: str) -> None:
        with self.store.errors():
            if status == "RUNNING":
                self._client.update_run(self.id, status)
            else:
                self._client.set_terminated(self.id, status)
        self.status = status

    def finish(self) -> None:
        """Every trial is logged by now. A run still open is a twin, from a request that timed out and was repeated."""
        for twin in list(self._children("attributes.status = 'RUNNING'")):
            self.discard(trial_runs.trial_of(twin))
        self.set_status("FINISHED")

    def settle(self, status: str) -> None:
        """End the sweep, and any trial whose logging was cut short."""
        for run in list(self._children("attributes.status = 'RUNNING'")):
            self.note({"state": "interrupted"}, run_id=run.info.run_id)
            with self.store.errors():
                self._client.set_terminated(run.info.run_id, "KILLED")
        self.set_status(status)

    def discard(self, trial: Trial) -> None:
        """Move a trial's run to MLflow's deleted runs, from where it can be restored."""
        with self.store.errors():
            self._client.delete_run(trial.run_id)

    def _files(self, run_id: str | None = None, cure: str = "run `mortality sweep` again") -> Artifacts:
        run_id = run_id or self.id
        if run_id not in self._artifact_uris:
            with self.store.errors():
                self._artifact_uris[run_id] = self._client.get_run(run_id).info.artifact_uri
        return Artifacts(self.store, self._artifact_uris[run_id], cure)

    def _children(self, condition: str) -> Iterator[Run]:
        return self.store.search(self.experiment_id, f"tags.`mlflow.parentRunId` = '{self.id}' AND {condition}")


def _dataset_of(run: Run) -> Dataset | None:
    datasets = (given.dataset for given in (run.inputs.dataset_inputs if run.inputs else ()))
    return next((one for one in datasets if one.digest == run.data.tags.get("data_fingerprint")), None)


def _sources_in(experiment_file: bytes) -> list[str]:
    data = yaml.safe_load(experiment_file)["data"]
    return [*data["source"], *data.get("reference", {}).get("source", [])]
