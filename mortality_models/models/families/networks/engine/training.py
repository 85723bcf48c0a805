"""The training loop of every network. Networks of one shape go through it together, as stacked weights."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import mse_loss

from mortality_models.data.mortality_data import Array
from mortality_models.errors import InputError
from mortality_models.models.families.networks.engine.determinism import repeatable
from mortality_models.models.families.networks.engine.learner import Learner
from mortality_models.models.families.networks.engine.network import as_tensor, values_at_once
from mortality_models.models.families.networks.engine.optimizer import Optimizer
from mortality_models.models.families.networks.examples import Examples
from mortality_models.models.families.networks.training_settings import TrainingSettings

_LAST_SETTLING_ROWS = 32768
# About 2 GB, with their gradients.
_MOST_VALUES_IN_A_STEP = 250_000_000
# A stack's examples for a whole epoch go to the device at once.
_MOST_VALUES_IN_AN_EPOCH = 50_000_000
# Above this log error the deviance goes on as a straight line, so that a wild start cannot overflow.
_STEEPEST_ERROR = 2.0


class _Rows(NamedTuple):
    """Examples on the device. `answers` is as in `Examples`."""

    inputs: list[Tensor]
    answers: Tensor


def train(learners: Sequence[Learner], settings: TrainingSettings, device: str) -> None:
    """Train each network in place. No number passes from one to another, so each learns what it would alone."""
    with repeatable(device):
        for stack in _stacks(learners, device):
            with stack[0].network.stacked([learner.network for learner in stack[1:]], device):
                _Stack(stack, settings, device).train()
        for learner in learners:
            if learner.network.has_statistics and not learner.later:
                rows = learner.spread_rows(min(len(learner.rows), _LAST_SETTLING_ROWS))
                learner.network.settle(*_on_device([learner.examples], [rows], device).inputs)


def _stacks(learners: Sequence[Learner], device: str) -> Iterator[Sequence[Learner]]:
    alike = defaultdict(list)
    for one in learners:
        shapes = [*(t.shape for t in one.network.tensors), *(values.shape[1:] for values in one.examples.inputs)]
        alike[one.batch_size, *shapes].append(one)
    for (batch_size, *_), group in alike.items():
        network = group[0].network
        values = batch_size * network.values_per_example
        if values > _MOST_VALUES_IN_A_STEP:
            raise InputError(
                f"A training step of this network would hold about {values:,} numbers, and the limit is "
                f"{_MOST_VALUES_IN_A_STEP:,}. Lower batch_size, or make the network smaller."
            )
        in_an_epoch = batch_size * max(one.steps * one.examples.row_size for one in group)
        room = 4 * values_at_once(torch.device(device).type) // (values + network.size)
        size = max(min(room, _MOST_VALUES_IN_AN_EPOCH // in_an_epoch, network.largest_stack), 1)
        yield from (group[start : start + size] for start in range(0, len(group), size))


class _Stack:
    def __init__(self, learners: Sequence[Learner], settings: TrainingSettings, device: str) -> None:
        self.learners, self.network, self.device = learners, learners[0].network, device
        self.examples = [learner.examples for learner in learners]
        self.scales = as_tensor(np.array([own.scale for own in self.examples]), device)[:, None, None]
        decay = as_tensor(settings.decay * np.concatenate(self.network.decaying), device) if settings.decay else None
        self.optimizer = Optimizer(self.network.tensors, settings.optimizer, len(learners), decay)
        # Each network's best tensors so far, by its place in the stack.
        self.best: dict[int, Tensor] = {}
        if longest := max(len(learner.checked) for learner in learners):
            padded = [np.resize(learner.checked, longest) for learner in learners]
            self.held_out = _on_device([learner.later or learner.examples for learner in learners], padded, device)
        if longest and self.network.has_statistics:
            rows = [learner.spread_rows(self.network.settling_rows) for learner in learners]
            self.sample = _on_device(self.examples, rows, device)

    def train(self) -> None:
        self._check([place for place, learner in enumerate(self.learners) if learner.later])
        epoch = 0
        while active := [place for place, learner in enumerate(self.learners) if learner.schedule.steps_left]:
            epoch += 1
            self.network.begin_epoch(epoch)
            self._epoch(active)
            self._check(active)
        if self.best:
            rows = torch.stack([self.best.get(place, row) for place, row in enumerate(self._as_rows())])
            sizes = [tensor.numel() // len(rows) for tensor in self.network.tensors]
            for tensor, part in zip(self.network.tensors, rows.split(sizes, dim=1), strict=True):
                tensor.data = part.view(tensor.shape).to(tensor.dtype)

    def _epoch(self, active: list[int]) -> None:
        """A network with fewer steps than the others sits out the last."""
        own_steps = [learner.steps * (place in active) for place, learner in enumerate(self.learners)]
        shape = (max(own_steps), self.learners[0].batch_size)
        rows = [
            np.resize(one.batches() if n else one.rows, shape) for one, n in zip(self.learners, own_steps, strict=True)
        ]
        inputs, answers = _on_device(self.examples, rows, self.device)
        history = []
        for step, (*batch, wanted) in enumerate(zip(*inputs, answers, strict=True)):
            losses = loss_terms(self.scales * self.network(*batch, training=True), wanted).mean(dim=(1, 2))
            penalty = self.network.penalty()
            rates = [
                one.schedule.next_rate() if step < n else None for one, n in zip(self.learners, own_steps, strict=True)
            ]
            self.optimizer.step(losses if penalty is None else losses + penalty, rates)
            history.append(losses.detach())
        by_network = torch.stack(history, dim=1).cpu().numpy()
        for place in active:
            self.learners[place].note_epoch(float(by_network[place, : own_steps[place]].mean()))

    def _check(self, places: list[int]) -> None:
        if not (places := [place for place in places if len(self.learners[place].checked)]):
            return
        if self.network.has_statistics:
            self.network.settle(*self.sample.inputs)
        inputs, answers = self.held_out
        losses = loss_terms(self.scales * self.network.evaluate(inputs), answers).mean(dim=2).cpu().numpy()
        learners = {place: self.learners[place] for place in places}
        improved = [p for p, one in learners.items() if one.note_check(losses[p, : len(one.checked)].mean(dtype=float))]
        if improved:
            rows = self._as_rows()
            self.best |= {place: rows[place] for place in improved}

    def _as_rows(self) -> Tensor:
        return torch.cat([tensor.detach().reshape(len(self.learners), -1) for tensor in self.network.tensors], dim=1)


def _on_device(examples: Sequence[Examples], rows: Sequence[Array], device: str) -> _Rows:
    """Each network's `rows` of its own examples. The axis of the networks comes before the last axis of `rows`."""
    by_kind = zip(*((*own.inputs, own.answers) for own in examples), strict=True)
    *inputs, answers = (
        as_tensor(np.stack([a.take(r, axis=0) for a, r in zip(arrays, rows, strict=True)], rows[0].ndim - 1), device)
        for arrays in by_kind
    )
    return _Rows(inputs, answers)


def loss_terms(outputs: Tensor, answers: Tensor) -> Tensor:
    """Each output's weighted squared error, or its weighted deviance if `answers` say where anyone died."""
    targets, weights, *died = answers.unbind(-2)
    if not died:
        return weights * mse_loss(outputs, targets, reduction="none")
    # The log of the forecast over the target, and then that ratio itself.
    excess = outputs - targets
    bounded = excess.detach().clamp(max=_STEEPEST_ERROR)
    ratio = bounded.exp()
    # The deviance's tangent at `bounded`: exact in value and slope up to there, and with next to nothing to derive.
    slope = 2 * weights * (ratio - died[0])
    return torch.addcmul(slope, slope, excess).addcmul(weights, ratio * bounded, value=-2)
