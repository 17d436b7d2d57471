"""The CNN-LSTM of Brennand (2022), on the 5 or 10 inputs that mRMR selects."""

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np
import safetensors.torch
import torch
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.model_selection import ParameterGrid, ParameterSampler, TimeSeriesSplit
from torch import nn

from shared.arrays import Floats
from shared.statistics import Scale
from shared.storage import get_state, set_state
from wind_assets.normal_behaviour.accuracy import skill_score
from wind_assets.normal_behaviour.methods.base import (
    N_FOLDS,
    TemperatureModel,
    known_hours,
    require_hours,
)
from wind_assets.normal_behaviour.methods.mrmr import select_mrmr

SHAPES = {"window_h": [1, 3, 6], "width": [8, 16, 32, 64]}
HOLD_OUT_SHARE = 0.2
PATIENCE_EPOCHS = 20


class Network(nn.Module):
    """Maps (batch, hours, inputs) to the standardised temperature of each window's last hour."""

    def __init__(self, n_inputs: int, window_h: int, width: int) -> None:
        super().__init__()
        # Padding on the left keeps one step per hour for the LSTMs, none of which sees ahead.
        self.convolution = nn.Sequential(
            nn.ConstantPad1d((window_h - 1, 0), 0.0),
            nn.Conv1d(n_inputs, width, window_h),
            nn.ReLU(),
            nn.Dropout(0.2),
        )
        self.memory = nn.LSTM(width, width, num_layers=2, dropout=0.2, batch_first=True)
        narrow = nn.Linear(width, 4)
        # With the usual start, all four units are often dead from the first step.
        nn.init.constant_(narrow.bias, 0.5)
        self.head = nn.Sequential(narrow, nn.ReLU(), nn.Linear(4, 1))

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        """Estimate one value per window."""
        steps = self.convolution(windows.transpose(1, 2)).transpose(1, 2)
        estimate: torch.Tensor = self.head(self.memory(steps)[0][:, -1])
        return estimate[:, 0]


class CnnLstm(TemperatureModel):
    """A convolution and two LSTM layers on few inputs, which survives the loss of most sensors.

    Attributes
    ----------
    shape_
        The window length and width that won the search on SS4.

    References
    ----------
    .. [1] Brennand (2022), the CNN-LSTM. See "The published scheme" in
           docs/methods/normal-behaviour.md.
    """

    n_inputs: ClassVar[int]

    def _learn(self, inputs: Floats, target: Floats) -> None:
        n_draws = min(self.search.network_candidates, len(ParameterGrid(SHAPES)))
        shapes = list(ParameterSampler(SHAPES, n_draws, random_state=self.random_state))
        with _one_thread():
            skills = self._validation_skills(shapes, inputs, target) if n_draws > 1 else [0.0]
            self._select(inputs, target)
            self.shape_ = shapes[int(np.argmax(skills))]
            windows, known_c = self._examples(inputs, target)
            require_hours(len(known_c))
            trained = [self._train(windows, known_c, n) for n in range(self.search.final_restarts)]
        self.network_ = max(trained, key=lambda result: result[1])[0]

    def _validation_skills(
        self, shapes: list[dict[str, int]], inputs: Floats, target: Floats
    ) -> list[float]:
        """Sum each shape's best SS4 over expanding folds, selecting inputs within each fold."""
        skills = [0.0] * len(shapes)
        known = np.flatnonzero(np.isfinite(target))
        for earlier, later in TimeSeriesSplit(N_FOLDS).split(known):
            training, validation = _only(target, known[earlier]), _only(target, known[later])
            self._select(inputs, training)
            for number, self.shape_ in enumerate(shapes):
                skills[number] += self._fold_skill(inputs, training, validation)
        return skills

    def _fold_skill(self, inputs: Floats, training: Floats, validation: Floats) -> float:
        examples, (windows, measured_c) = (
            self._examples(inputs, part) for part in (training, validation)
        )
        if min(len(examples[1]), len(measured_c)) < 1 / HOLD_OUT_SHARE:
            return 0.0
        networks = (self._train(*examples, n)[0] for n in range(self.search.fold_restarts))
        return max(skill_score(self._run(network, windows), measured_c) for network in networks)

    def _select(self, inputs: Floats, target: Floats) -> None:
        inputs, target = known_hours(inputs, target)
        self.selected_ = select_mrmr(inputs, target, self.n_inputs, self.random_state)
        self.input_scale_ = Scale.of(inputs[:, self.selected_])
        self.target_scale_ = Scale.of(target[:, np.newaxis])

    def _arrange(self, selected: Floats) -> Floats:
        window_h = self.shape_["window_h"]
        padded = np.pad(selected, ((window_h - 1, 0), (0, 0)), constant_values=np.nan)
        return sliding_window_view(padded, window_h, axis=0).transpose(0, 2, 1)

    def _examples(self, inputs: Floats, target: Floats) -> tuple[Floats, Floats]:
        windows = self._arrange(inputs[:, self.selected_])
        is_unbroken = np.isfinite(windows).all(axis=(1, 2))
        return known_hours(windows[is_unbroken], target[is_unbroken])

    def _train(self, windows: Floats, target: Floats, restart: int) -> tuple[Network, float]:
        """Train until the latest hours, held out, stop improving; also return SS4 on them."""
        split = len(target) - int(HOLD_OUT_SHARE * len(target))
        x = torch.tensor(self.input_scale_.apply(windows[:split]), dtype=torch.float32)
        y = torch.tensor(self.target_scale_.apply(target[:split]), dtype=torch.float32)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(1000 * self.random_state + restart)
            network = Network(len(self.selected_), **self.shape_)
            optimiser = torch.optim.Adam(
                network.parameters(), self.search.learning_rate, fused=True
            )
            best_state, least_error, best_epoch = network.state_dict(), np.inf, 0
            for epoch in range(self.search.max_epochs):
                network.train()
                for batch in torch.randperm(split).split(self.search.batch_size):
                    optimiser.zero_grad()
                    nn.functional.mse_loss(network(x[batch]), y[batch]).backward()
                    optimiser.step()
                error = np.mean((self._run(network, windows[split:]) - target[split:]) ** 2)
                if error < least_error:
                    best_state = copy.deepcopy(network.state_dict())
                    least_error, best_epoch = float(error), epoch
                elif epoch - best_epoch >= PATIENCE_EPOCHS:
                    break
        network.load_state_dict(best_state)
        return network, skill_score(self._run(network, windows[split:]), target[split:])

    def _run(self, network: Network, windows: Floats) -> Floats:
        standard = torch.tensor(self.input_scale_.apply(windows), dtype=torch.float32)
        with torch.no_grad():
            return self.target_scale_.undo(network.eval()(standard).double().numpy())

    def _estimate(self, arranged: Floats) -> Floats:
        with _one_thread():
            return self._run(self.network_, arranged)

    def dump(self) -> tuple[dict[str, Any], bytes]:
        """Return selection, shape and scales as JSON values, and the weights as safetensors."""
        values = get_state(self, "selected_", "shape_", "input_scale_", "target_scale_")
        return values, safetensors.torch.save(self.network_.state_dict())

    def restore(self, values: Mapping[str, Any], blob: bytes) -> Self:
        """Take the state that `dump` gave."""
        set_state(self, values, input_scale=Scale, target_scale=Scale)
        self.network_ = Network(len(self.selected_), **self.shape_)
        self.network_.load_state_dict(safetensors.torch.load(blob))
        return self


class CnnLstm5(CnnLstm):
    """The network on five inputs."""

    n_inputs = 5


class CnnLstm10(CnnLstm):
    """The network on ten inputs."""

    n_inputs = 10


def _only(target: Floats, hours: np.ndarray) -> Floats:
    kept = np.full(len(target), np.nan)
    kept[hours] = target[hours]
    return kept


@contextmanager
def _one_thread() -> Iterator[None]:
    """Networks this small run slower on several threads, and less reproducibly."""
    n_threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(n_threads)
