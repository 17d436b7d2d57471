"""The ``[wind.SITE.labels]`` block."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PositiveInt

from shared.settings.base import Block
from wind_assets.labels.methods import ENCODER_OF_METHOD, METHODS, RULES
from wind_assets.quality.settings import QualitySite

Meaning = Literal[
    "stop",
    "forced",
    "maintenance",
    "grid",
    "environmental",
    "requested",
    "curtailment",
    "high_wind",
    "ignore",
]


class RuleSettings(Block):
    """Thresholds of the physics rules."""

    calm_margin_ms: float = Field(
        default=1.0,
        ge=0,
        description="Wind below cut-in plus this margin is calm, and never a fault.",
    )
    stopped_share: float = Field(
        default=0.005,
        ge=0,
        lt=0.1,
        description="Share of rated power at or below which a turbine stands still.",
    )
    deficit_spreads: float = Field(
        default=4.0,
        gt=0,
        description="Robust deviations below the reference curve that make a deficit.",
    )
    deficit_share: float = Field(
        default=0.05,
        gt=0,
        lt=1,
        description="Share of rated power that a deficit must reach at the least.",
    )
    lasting_rows: int = Field(
        default=3,
        ge=1,
        le=18,
        description="Consecutive deficits that count as underperformance.",
    )
    shelf_tolerance_share: float = Field(
        default=0.015,
        gt=0,
        lt=0.2,
        description="Share of rated power by which rows held at one cap may differ.",
    )


class StatusMap(Block):
    """What status-log entries mean: stop, curtailment, high_wind, ignore, or a stop's category.

    The categories are forced, maintenance, grid, environmental and requested.
    Letter case is ignored. The first table with a match decides, and all four
    come before the built-in meanings.
    """

    codes: dict[str, Meaning] = Field(
        default_factory=dict, description="Meaning of each vendor code."
    )
    messages: dict[str, Meaning] = Field(
        default_factory=dict,
        description="Meaning of entries whose message contains the given text.",
    )
    categories: dict[str, Meaning] = Field(
        default_factory=dict,
        description="Meaning of each category, such as 'Forced outage'.",
    )
    statuses: dict[str, Meaning] = Field(
        default_factory=dict, description="Meaning of each status, such as 'Stop'."
    )


class ClusteringSettings(Block):
    """Settings of `dbscan` and `windowed_dbscan`."""

    neighbours: PositiveInt = Field(
        default=11, description="Which nearest neighbour's distance the knee is sought in."
    )
    knee_share: float = Field(
        default=1.0, gt=0, description="Cluster radius as a share of the distance at the knee."
    )
    min_samples: PositiveInt = Field(
        default=10, description="Points within the radius that make a core point."
    )
    window_statistics: Literal[1, 2, 3] = Field(
        default=1, description="1 is mean and deviation, 2 adds the trend, 3 adds the extremes."
    )


class EncoderSettings(Block):
    """Settings of the autoencoder whose output a classifier reads."""

    kind: Literal["none", "ae", "vae"] = Field(
        default="none", description="The encoder; `ae_kan` and `vae_kan` bring their own."
    )
    hidden_widths: tuple[PositiveInt, ...] = Field(
        default=(32, 16, 8), description="Widths of the hidden layers, mirrored in the decoder."
    )
    latent_width: PositiveInt = Field(default=2, description="Width of the bottleneck.")
    epochs: PositiveInt = Field(default=60, description="Passes over the normal rows.")
    optimiser: Literal["adam", "adamw", "rmsprop"] = Field(
        default="adam", description="The optimiser, run at a learning rate of 0.001."
    )


class KanSettings(Block):
    """Settings of the Kolmogorov-Arnold classifier."""

    hidden_width: PositiveInt = Field(default=32, description="Nodes in the hidden layer.")
    activation_penalty: float = Field(
        default=1e-4, ge=0, description="Weight of the splines' size in the loss."
    )
    entropy_penalty: float = Field(
        default=1e-4, ge=0, description="Weight of the entropy of the splines' sizes in the loss."
    )
    is_additive: bool = Field(
        default=False, description="Use one small network per feature under a linear head."
    )
    ridge_penalty: float = Field(
        default=1e-4, ge=0, description="Weight of the additive variant's head in the loss."
    )
    learning_rate: float = Field(default=0.02, gt=0, description="Learning rate at the start.")
    learning_rate_decay: float = Field(
        default=0.93, gt=0, le=1, description="Factor on the learning rate after each epoch."
    )
    max_epochs: PositiveInt = Field(default=40, description="Most passes over the training rows.")
    patience: PositiveInt = Field(
        default=6, description="Epochs without a lower validation loss that end training."
    )


class LabelSettings(Block):
    """How each interval gets its operating state."""

    method: Annotated[str, AfterValidator(METHODS.check)] = Field(
        default=RULES, description=f"The labelling method: {', '.join(METHODS)}."
    )
    preset: Literal["default", "published"] = Field(
        default="default",
        description="`published` fills what you leave unset with the choices of Souza (2025).",
    )
    features: Literal["dimensionless", "signals"] = Field(
        default="dimensionless",
        description="Whether models read features relative to the curve, or the bare signals.",
    )
    balancing: Literal["weights", "smote", "none"] = Field(
        default="weights", description="How rare states are given their say in training."
    )
    max_class_rows: PositiveInt = Field(
        default=10_000, description="Training rows of one state beyond which a sample is drawn."
    )
    is_calibrated: bool = Field(
        default=True, description="Calibrate a classifier's probabilities on held-out weeks."
    )
    target_precision: float = Field(
        default=0.8,
        gt=0,
        le=1,
        description="Precision a calibrated classifier must reach to call underperformance.",
    )
    min_probability: float = Field(
        default=0.9, ge=0, le=1, description="Probability at which a model overrules the rules."
    )
    random_state: int = Field(default=0, ge=0, description="Seed of every random choice in a fit.")
    rules: RuleSettings = Field(
        default_factory=RuleSettings, description="Thresholds of the physics rules."
    )
    status_map: StatusMap = Field(
        default_factory=StatusMap, description="What the status log's entries mean."
    )
    clustering: ClusteringSettings = Field(
        default_factory=ClusteringSettings, description="Settings of the two DBSCAN methods."
    )
    encoder: EncoderSettings = Field(
        default_factory=EncoderSettings, description="The autoencoder in front of a classifier."
    )
    kan: KanSettings = Field(
        default_factory=KanSettings, description="Settings of the Kolmogorov-Arnold classifier."
    )

    def changed(self, **changes: Any) -> Self:
        """Copy with some settings changed; what was unset stays open to the preset."""
        return self.model_validate(_overlay(self.model_dump(exclude_unset=True), changes))

    def resolved(self) -> Self:
        """Fill in what the method and the preset imply."""
        kind = ENCODER_OF_METHOD.get(self.method, self.encoder.kind)
        chosen = _overlay(self.model_dump(exclude_unset=True), {"encoder": {"kind": kind}})
        if self.preset == "published":
            chosen = _overlay(_PUBLISHED | _PUBLISHED_BY_ENCODER.get(kind, {}), chosen)
        return self.model_validate(chosen)


_PUBLISHED: dict[str, Any] = {
    "features": "signals",
    "balancing": "smote",
    "max_class_rows": 210_000,
    "is_calibrated": False,
    "min_probability": 0.0,
    "clustering": {"knee_share": 0.5, "min_samples": 100, "window_statistics": 2},
}
_PUBLISHED_KAN = {
    "learning_rate": 0.001,
    "learning_rate_decay": 0.8,
    "max_epochs": 100,
    "patience": 1,
}
_PUBLISHED_BY_ENCODER: dict[str, dict[str, Any]] = {
    "ae": {
        "encoder": {"latent_width": 4, "epochs": 500, "optimiser": "rmsprop"},
        "kan": _PUBLISHED_KAN
        | {"activation_penalty": 0.3, "entropy_penalty": 0.5, "ridge_penalty": 0.5},
    },
    "vae": {
        "encoder": {"hidden_widths": (8,), "latent_width": 4, "epochs": 30},
        "kan": _PUBLISHED_KAN
        | {"activation_penalty": 0.5, "entropy_penalty": 0.3, "ridge_penalty": 0.7}
        | {"hidden_width": 64},
    },
}


def _overlay(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    return base | {
        name: _overlay(base.get(name, {}), value) if isinstance(value, dict) else value
        for name, value in top.items()
    }


class LabelSite(QualitySite):
    labels: LabelSettings = Field(LabelSettings(), description="Operating-state labels.")
