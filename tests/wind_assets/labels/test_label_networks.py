import math

import numpy as np
import pytest
from scipy.interpolate import BSpline

from wind_assets.labels.settings import LabelSettings

torch = pytest.importorskip("torch", reason="the neural extra is not installed")

from wind_assets.labels.methods.autoencoders import Encoder, kl_divergence  # noqa: E402
from wind_assets.labels.methods.kan import KanLayer, kan, spline_bases  # noqa: E402

pytestmark = pytest.mark.slow

GRID = torch.linspace(-1, 1, 201, dtype=torch.float64)


def test_bases_at_the_middle_and_the_end():
    middle, end, beyond = spline_bases(torch.tensor([0.0, 1.0, 3.0], dtype=torch.float64))
    assert (48 * middle).tolist() == pytest.approx([0, 0, 1, 23, 23, 1, 0, 0])
    assert (6 * end).tolist() == pytest.approx([0, 0, 0, 0, 0, 1, 4, 1])
    assert torch.equal(beyond, end)


def test_bases_are_scipys_and_a_partition_of_one():
    bases = spline_bases(GRID).numpy()
    expected = BSpline(np.linspace(-2.2, 2.2, 12), np.eye(8), 3)(GRID.numpy())
    assert np.abs(bases - expected).max() < 1e-12
    assert bases.min() >= 0
    assert bases.sum(axis=1) == pytest.approx(1)


def test_an_edge_can_be_the_identity():
    edge = KanLayer(1, 1).double().requires_grad_(False)
    edge.base_weight.zero_()
    edge.spline_scale.fill_(1)
    edge.coefficients.copy_(torch.linspace(-1.4, 1.4, 8, dtype=torch.float64))
    assert torch.allclose(edge(GRID[:, None])[:, 0], GRID, atol=1e-12)


@pytest.mark.parametrize(("widths", "count"), [((9, 32, 3), 3840), ((13, 64, 3), 10_240)])
def test_parameter_counts(widths, count):
    assert sum(weights.numel() for weights in kan(*widths).parameters()) == count


def test_penalty():
    layer = KanLayer(9, 32).requires_grad_(False)
    layer.coefficients.fill_(0.01)
    assert layer.penalty(0.3, 0.5).item() == pytest.approx(3.6955, abs=1e-4)


def test_kl_divergence():
    divergence = kl_divergence(torch.tensor([0.0, 1.0]), torch.tensor([0.0, math.log(4)]))
    assert divergence.tolist() == pytest.approx([0, 1.30685], abs=1e-5)


@pytest.mark.parametrize(("method", "width"), [("ae_kan", 9), ("vae_kan", 13)])
def test_published_features_have_their_width_and_repeat(method, width):
    settings = LabelSettings(method=method, preset="published", encoder={"epochs": 2}).resolved()
    vectors = np.random.default_rng(0).normal(size=(100, 4))
    encoder = Encoder(settings).fit(vectors)
    assert encoder.transform(vectors).shape == (100, width)
    assert np.array_equal(encoder.transform(vectors), encoder.transform(vectors))


def test_rows_unlike_the_normal_ones_reconstruct_worse():
    along = np.random.default_rng(0).normal(size=(2000, 1))
    encoder = Encoder(LabelSettings(method="ae_kan").resolved()).fit(along * [1, 1, 1])
    usual, odd = encoder.transform(np.array([[1.0, 1, 1], [1, -1, 1]]))[:, -1]
    assert odd > usual + math.log(10)
