"""Users' own models that misbehave on request. Sweep tests copy this file beside their experiment."""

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
    fault: Literal["none", "raise", "nan", "exit", "hang", "crash", "crash_once"] = "none"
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
        self._misbehave()
        time.sleep(self.seconds)
        logs = np.log(np.nanmean(data.rates[..., -3:], axis=2).clip(min=1e-6))
        return Estimate(np.broadcast_to(logs[..., None], data.shape), {"logs": logs}, n_parameters=logs.size)

    def project(self, estimate, data, steps, noise):
        shift = np.nan if self.fault == "nan" else self.shift
        return np.repeat(estimate.arrays["logs"][None, ..., None] + shift, steps, axis=-1)

    def _misbehave(self):
        if self.fault == "raise":
            raise RuntimeError("the toy broke")
        if self.fault == "exit":
            raise SystemExit(3)
        if self.fault == "hang":
            time.sleep(3600)
        if self.fault == "crash_once" and not Path(self.diary, "crashed").exists():
            Path(self.diary, "crashed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        if self.fault == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
