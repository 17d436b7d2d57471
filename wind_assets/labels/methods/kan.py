"""A Kolmogorov-Arnold classifier (Liu et al. 2024): a cubic B-spline on every edge."""

import copy
import math
from itertools import pairwise
from typing import Self

import safetensors.torch
import torch
from torch import Tensor, nn

from shared.arrays import Floats
from wind_assets.labels.methods.autoencoders import as_one_parameter
from wind_assets.labels.methods.balancing import Examples
from wind_assets.labels.settings import KanSettings, LabelSettings
from wind_assets.states import LEARNT_STATES

GRID_INTERVALS = 5
N_BASES = GRID_INTERVALS + 3
BATCH_ROWS = 512
MIN_EPOCHS = 4
# Once the learning rate has all but gone, the loss creeps on and never rises.
MIN_GAIN = 1e-3
WEIGHT_DECAY = 1e-4

# Rows are the coefficients of 1, u, u² and u³ in the four bases alive on one interval.
_CUBIC = torch.tensor([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]])


def spline_bases(inputs: Tensor) -> Tensor:
    """Uniform cubic B-spline bases on [-1, 1], constant outside, along a new last axis."""
    position = (inputs.clamp(-1, 1) + 1) * (GRID_INTERVALS / 2)
    interval = position.detach().floor().clamp(max=GRID_INTERVALS - 1)
    u = position - interval
    alive = torch.stack([torch.ones_like(u), u, u * u, u * u * u], dim=-1) @ _CUBIC.to(u) / 6
    columns = interval.long().unsqueeze(-1) + torch.arange(4)
    return inputs.new_zeros(*inputs.shape, N_BASES).scatter(-1, columns, alive)


class KanLayer(nn.Module):
    """Each output sums, over the inputs, a weighted SiLU and a scaled spline.

        y_j = Σ_i (w_ji · silu(x_i) + s_ji · Σ_k c_jik · B_k(x_i))

    Parameters
    ----------
    n_inputs, n_outputs : int
        The layer's widths. Splines cover inputs from -1 to 1.

    References
    ----------
    .. [1] Liu et al. (2024), the Kolmogorov-Arnold layer.
    """

    def __init__(self, n_inputs: int, n_outputs: int) -> None:
        super().__init__()
        bound = 1 / math.sqrt(n_inputs)
        self.base_weight = _uniform(bound, n_outputs, n_inputs)
        self.spline_scale = _uniform(bound, n_outputs, n_inputs)
        self.coefficients = _uniform(0.01, n_outputs, n_inputs, N_BASES)

    def forward(self, inputs: Tensor) -> Tensor:
        splines = (self.spline_scale.unsqueeze(-1) * self.coefficients).flatten(1)
        base = nn.functional.silu(inputs) @ self.base_weight.T
        return base + spline_bases(inputs).flatten(1) @ splines.T

    def penalty(self, activation: float, entropy: float) -> Tensor:
        """Weigh the splines' total size, and how evenly it is spread over the edges."""
        sizes = self.coefficients.abs().mean(dim=-1)
        shares = sizes / (sizes.sum() + 1e-12)
        return activation * sizes.sum() - entropy * (shares * (shares + 1e-12).log()).sum()


def kan(*widths: int) -> nn.Sequential:
    """Stack layers of the given widths."""
    return nn.Sequential(*(KanLayer(*pair) for pair in pairwise(widths)))


class Network(nn.Module):
    """Features, mapped from their training range to [-1, 1], to one logit per state."""

    low: Tensor
    span: Tensor

    def __init__(self, n_features: int, settings: KanSettings) -> None:
        super().__init__()
        self.settings = settings
        self.register_buffer("low", torch.zeros(n_features))
        self.register_buffer("span", torch.ones(n_features))
        hidden, n_states = settings.hidden_width, len(LEARNT_STATES)
        if settings.is_additive:
            self.parts = nn.ModuleList(kan(1, hidden, 1) for _ in range(n_features))
            self.head: nn.Module = nn.Linear(n_features, n_states)
        else:
            self.parts = nn.ModuleList([kan(n_features, hidden, n_states)])
            self.head = nn.Identity()

    def forward(self, vectors: Tensor) -> Tensor:
        inputs = (2 * (vectors - self.low) / self.span - 1).chunk(len(self.parts), dim=1)
        outputs = [part(own) for part, own in zip(self.parts, inputs, strict=True)]
        return self.head(torch.hstack(outputs))

    def penalty(self) -> Tensor:
        chosen = self.settings
        terms = [
            layer.penalty(chosen.activation_penalty, chosen.entropy_penalty)
            for layer in self.modules()
            if isinstance(layer, KanLayer)
        ]
        if isinstance(self.head, nn.Linear):
            terms.append(chosen.ridge_penalty * self.head.weight.norm())
        return torch.stack(terms).sum()


class KanClassifier:
    """A Kolmogorov-Arnold classifier, trained by AdamW until its held-out loss stops falling.

    Parameters
    ----------
    settings : LabelSettings
        Uses ``kan`` and ``random_state``.

    References
    ----------
    .. [1] Souza (2025), the KAN classifier. See "Learnt methods" in docs/methods/labels.md.
    """

    def __init__(self, settings: LabelSettings) -> None:
        self.settings = settings

    def fit(self, training: Examples, validation: Examples) -> Self:
        with torch.random.fork_rng():
            torch.manual_seed(self.settings.random_state)
            self.network_ = Network(training.vectors.shape[1], self.settings.kan)
            self._train(_tensors(training), _tensors(_in_proportion(validation, training)))
        self.network_.requires_grad_(False).double()
        return self

    def predict_proba(self, vectors: Floats) -> Floats:
        return self._logits(torch.tensor(vectors)).softmax(dim=1).numpy()

    def to_bytes(self) -> bytes:
        return safetensors.torch.save(self.network_.state_dict())

    @classmethod
    def from_bytes(cls, data: bytes, settings: LabelSettings) -> Self:
        weights = safetensors.torch.load(data)
        classifier = cls(settings)
        classifier.network_ = Network(len(weights["low"]), settings.kan).double()
        classifier.network_.requires_grad_(False).load_state_dict(weights)
        return classifier

    def _train(self, training: list[Tensor], validation: list[Tensor]) -> None:
        network, chosen = self.network_, self.settings.kan
        low, high = training[0].aminmax(dim=0)
        network.low, network.span = low, torch.where(high > low, high - low, 1)
        optimiser = torch.optim.AdamW(
            [as_one_parameter(network)], chosen.learning_rate, weight_decay=WEIGHT_DECAY
        )
        schedule = torch.optim.lr_scheduler.ExponentialLR(optimiser, chosen.learning_rate_decay)
        best_loss, best_epoch, best_weights = math.inf, 0, network.state_dict()
        for epoch in range(1, chosen.max_epochs + 1):
            for rows in torch.randperm(len(training[0])).split(BATCH_ROWS):
                optimiser.zero_grad(set_to_none=False)
                (self._loss(*(part[rows] for part in training)) + network.penalty()).backward()
                optimiser.step()
            schedule.step()
            with torch.no_grad():
                loss = self._loss(*validation).item()
            if loss < best_loss * (1 - MIN_GAIN):
                best_loss, best_epoch = loss, epoch
                best_weights = copy.deepcopy(network.state_dict())
            elif epoch >= MIN_EPOCHS and epoch - best_epoch >= chosen.patience:
                break
        network.load_state_dict(best_weights)

    def _loss(self, vectors: Tensor, classes: Tensor, weights: Tensor) -> Tensor:
        losses = nn.functional.cross_entropy(self._logits(vectors), classes, reduction="none")
        return (weights * losses).mean()

    def _logits(self, vectors: Tensor) -> Tensor:
        """In pieces, as the bases take eight times the memory of a layer's input."""
        return torch.cat([self.network_(piece) for piece in vectors.split(4 * BATCH_ROWS)])


def _in_proportion(validation: Examples, training: Examples) -> Examples:
    """Weigh validation rows to the class mix of training, so that the two losses compare."""
    classes = validation.classes
    factor = training.class_shares()[classes] / validation.class_shares()[classes]
    return validation._replace(weights=validation.weights * factor)


def _tensors(examples: Examples) -> list[Tensor]:
    return [
        torch.tensor(examples.vectors, dtype=torch.float32),
        torch.tensor(examples.classes, dtype=torch.int64),
        torch.tensor(examples.weights / examples.weights.mean(), dtype=torch.float32),
    ]


def _uniform(bound: float, *shape: int) -> nn.Parameter:
    return nn.Parameter(torch.empty(shape).uniform_(-bound, bound))
