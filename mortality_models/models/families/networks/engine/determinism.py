"""Asking a GPU for the same numbers in every run. A CPU gives them unasked."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import torch


@contextmanager
def repeatable(device: str) -> Iterator[None]:
    """Deterministic algorithms, and single precision in full. torch's own settings are put back afterwards."""
    with ExitStack() as stack:
        if torch.device(device).type == "cuda":
            # cuBLAS reads this when it is first used.
            os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
            is_on, only_warns = (
                torch.are_deterministic_algorithms_enabled(),
                torch.is_deterministic_algorithms_warn_only_enabled(),
            )
            stack.callback(torch.use_deterministic_algorithms, is_on, warn_only=only_warns)
            # A user's layer that has no such algorithm must still train.
            torch.use_deterministic_algorithms(True, warn_only=only_warns or not is_on)
            cudnn = torch.backends.cudnn
            wanted: list[tuple[object, str, object]] = [(cudnn, "benchmark", False), (cudnn, "deterministic", True)]
            # From Ampere on, the default for cuDNN is TF32, which keeps 10 of a number's 23 bits.
            wanted += [(part, "fp32_precision", "ieee") for part in (torch.backends.cuda.matmul, cudnn.rnn, cudnn.conv)]
            for owner, name, value in wanted:
                stack.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, value)
        yield
