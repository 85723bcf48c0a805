"""Users' own models that misbehave on request. Sweep tests copy this file beside their experiment."""

import ctypes
import os
import signal
import time
from pathlib import Path
from typing import Literal

import numpy as np

from mortality_models import Estimate, Model


class Toy(Model):
    """The mean of the last log rates, shifted. A larger shift is worse."""

    shift: float = 0.0
    seconds: float = 0.0
    fault: Literal["none", "raise", "nan", "exit", "hang", "hang_in_c", "crash", "crash_once", "fill_gpu", "spin"] = (
        "none"
    )
    network: bool = False
    # A folder in which each fit leaves a line, so that a test can count them.
    diary: str | None = None

    @property
    def is_network(self):
        return self.network

    def estimate(self, data, context):
        if self.diary:
            with Path(self.diary, "fits").open("a") as fits:
                print(self.shift, self.fault, data.last_year, os.getpid(), file=fits)
            self._wait_while_held(data.last_year)
        self._misbehave(context.device)
        time.sleep(self.seconds)
        logs = np.log(np.nanmean(data.rates[..., -3:], axis=2).clip(min=1e-6))
        return Estimate(np.broadcast_to(logs[..., None], data.shape), {"logs": logs}, n_parameters=logs.size)

    def project(self, estimate, data, steps, noise):
        shift = np.nan if self.fault == "nan" else self.shift
        return np.repeat(estimate.arrays["logs"][None, ..., None] + shift, steps, axis=-1)

    def _wait_while_held(self, last_year):
        """A file `hold-KEY` in the diary stalls the fits whose shift or last year is KEY, until a test removes it."""
        for hold in (Path(self.diary, f"hold-{key}") for key in (self.shift, last_year)):
            if hold.exists():
                Path(self.diary, f"held-{os.getpid()}").touch()
                while hold.exists():
                    time.sleep(0.05)

    def _misbehave(self, device):
        if self.fault == "hang_in_c":
            # A default mutex that is locked twice never returns, and Python's signal handlers never run.
            mutex, library = ctypes.create_string_buffer(128), ctypes.CDLL(None)
            library.pthread_mutex_init(mutex, None)
            library.pthread_mutex_lock(mutex)
            library.pthread_mutex_lock(mutex)
        if self.fault == "fill_gpu":
            import torch

            if device == "cuda":
                torch.empty(2**42, device=device)
            raise torch.OutOfMemoryError("CUDA out of memory.")
        if self.fault == "raise":
            raise RuntimeError("the toy broke")
        if self.fault == "exit":
            raise SystemExit(3)
        if self.fault == "hang":
            time.sleep(3600)
        if self.fault == "crash_once" and not Path(self.diary, "crashed").exists():
            Path(self.diary, "crashed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        while self.fault == "spin":
            time.sleep(0.01)
        if self.fault == "crash":
            os.write(2, b"The toy's last words.\n")
            os.kill(os.getpid(), signal.SIGKILL)


class Lucky(Toy):
    """Its seed moves its forecast, by so much. It does not say that it is random."""

    luck: float = 0.05
    only_seed_zero: bool = False

    def estimate(self, data, context):
        if self.only_seed_zero and context.seed:
            raise RuntimeError("out of luck")
        found = super().estimate(data, context)
        logs = found.arrays["logs"] + self.luck * np.random.default_rng(context.seed).normal()
        return Estimate(found.fitted, {"logs": logs}, found.n_parameters)
