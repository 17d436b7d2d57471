"""The autoencoder and the variational autoencoder, as feature makers for a classifier."""

from itertools import pairwise
from typing import Self

import safetensors.torch
import torch
from torch import Tensor, nn

from shared.arrays import Floats
from wind_assets.labels.settings import EncoderSettings, LabelSettings

BATCH_ROWS = 512
LEARNING_RATE = 0.001
OPTIMISERS = {"adam": torch.optim.Adam, "adamw": torch.optim.AdamW, "rmsprop": torch.optim.RMSprop}


def kl_divergence(mean: Tensor, log_variance: Tensor) -> Tensor:
    """Divergence of each latent dimension's normal from the standard one. [nat]"""
    return 0.5 * (mean**2 + log_variance.exp() - log_variance - 1)


class Autoencoder(nn.Module):
    """A mirrored ReLU network with linear latent and output layers.

    Parameters
    ----------
    n_inputs : int
        Number of standardised features.
    settings : EncoderSettings
        Widths of the hidden and latent layers.

    References
    ----------
    .. [1] Souza (2025), the autoencoder (AE), trained on the mean squared error of normal rows.
    """

    heads = 1

    def __init__(self, n_inputs: int, settings: EncoderSettings) -> None:
        super().__init__()
        self.is_error_linear = settings.error_scale == "linear"
        hidden, latent = settings.hidden_widths, settings.latent_width
        self.encode = _perceptron([n_inputs, *hidden, self.heads * latent])
        self.decode = _perceptron([latent, *reversed(hidden), n_inputs])

    def loss(self, inputs: Tensor) -> Tensor:
        return nn.functional.mse_loss(self.decode(self.encode(inputs)), inputs)

    def features(self, inputs: Tensor) -> Tensor:
        """The input, its reconstruction and the error."""
        rebuilt = self.decode(self.encode(inputs))
        return torch.hstack([inputs, rebuilt, self._error(inputs, rebuilt)])

    def _error(self, inputs: Tensor, rebuilt: Tensor) -> Tensor:
        error = (inputs - rebuilt).square().mean(dim=1, keepdim=True)
        return error if self.is_error_linear else (error + 1e-8).log()


class VariationalAutoencoder(Autoencoder):
    """An autoencoder whose latent vector is a normal distribution. It samples in training only.

        loss = ‖x − x̂‖² + ½ Σ (μ² + σ² − ln σ² − 1)

    References
    ----------
    .. [1] Kingma and Welling (2013), as Souza (2025) uses it.
    """

    heads = 2

    def posterior(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """Mean and log-variance of the latent vector."""
        mean, log_variance = self.encode(inputs).chunk(2, dim=1)
        return mean, log_variance.clamp(max=20)

    def loss(self, inputs: Tensor) -> Tensor:
        mean, log_variance = self.posterior(inputs)
        rebuilt = self.decode(mean + (0.5 * log_variance).exp() * torch.randn_like(mean))
        misfit = (rebuilt - inputs).square().sum(dim=1)
        return (misfit + kl_divergence(mean, log_variance).sum(dim=1)).mean()

    def features(self, inputs: Tensor) -> Tensor:
        """The input, its reconstruction, the latent mean and the error."""
        mean, _ = self.posterior(inputs)
        rebuilt = self.decode(mean)
        return torch.hstack([inputs, rebuilt, mean, self._error(inputs, rebuilt)])


class Encoder:
    """Learns normal rows, then describes any row by how it is reconstructed.

    Attributes
    ----------
    diagnostics_ : dict
        The final training loss and, for a VAE, each latent dimension's mean KL
        divergence. One near zero has collapsed and carries nothing.
    """

    def __init__(self, settings: LabelSettings) -> None:
        self.settings = settings

    def fit(self, normal_vectors: Floats) -> Self:
        chosen = self.settings.encoder
        inputs = torch.tensor(normal_vectors, dtype=torch.float32)
        with torch.random.fork_rng():
            torch.manual_seed(self.settings.random_state)
            network = self._new_network(inputs.shape[1])
            weights = as_one_parameter(network)
            optimiser = OPTIMISERS[chosen.optimiser]([weights], lr=LEARNING_RATE)
            for _ in range(chosen.epochs):
                for batch in inputs[torch.randperm(len(inputs))].split(BATCH_ROWS):
                    optimiser.zero_grad(set_to_none=False)
                    network.loss(batch).backward()
                    optimiser.step()
            network.requires_grad_(False)
            self.diagnostics_ = {"encoder_loss": network.loss(inputs).item()}
        if isinstance(network, VariationalAutoencoder):
            divergences = kl_divergence(*network.posterior(inputs)).mean(dim=0).tolist()
            self.diagnostics_ |= {f"kl_latent_{n}": kl for n, kl in enumerate(divergences, 1)}
        self.network_ = network.double()
        return self

    def reconstruction_error(self, vectors: Floats) -> float:
        """Give the mean squared error over some rows."""
        width, described = vectors.shape[1], self.transform(vectors)
        return float(((described[:, width : 2 * width] - vectors) ** 2).mean())

    def transform(self, vectors: Floats) -> Floats:
        return self.network_.features(torch.tensor(vectors)).numpy()

    def to_bytes(self) -> bytes:
        return safetensors.torch.save(self.network_.state_dict())

    @classmethod
    def from_bytes(cls, data: bytes, settings: LabelSettings) -> Self:
        weights = safetensors.torch.load(data)
        encoder = cls(settings)
        encoder.network_ = encoder._new_network(weights["encode.0.weight"].shape[1]).double()
        encoder.network_.requires_grad_(False).load_state_dict(weights)
        return encoder

    def _new_network(self, n_inputs: int) -> Autoencoder:
        is_variational = self.settings.encoder.kind == "vae"
        kind = VariationalAutoencoder if is_variational else Autoencoder
        return kind(n_inputs, self.settings.encoder)


def _perceptron(widths: list[int]) -> nn.Sequential:
    layers = [layer for pair in pairwise(widths) for layer in (nn.Linear(*pair), nn.ReLU())]
    return nn.Sequential(*layers[:-1])


def as_one_parameter(network: nn.Module) -> nn.Parameter:
    """Make a network's weights and gradients views of one vector each.

    On networks this small, an optimiser's time goes to its calls for each tensor.
    """
    parameters = list(network.parameters())
    whole = nn.Parameter(nn.utils.parameters_to_vector(parameters))
    whole.grad, sizes = torch.zeros_like(whole), [own.numel() for own in parameters]
    parts = zip(parameters, whole.data.split(sizes), whole.grad.split(sizes), strict=True)
    for own, values, gradient in parts:
        own.data, own.grad = values.view_as(own), gradient.view_as(own)
    return whole
