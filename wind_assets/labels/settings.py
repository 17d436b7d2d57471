"""The ``[wind.SITE.labels]`` block."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, PositiveInt, model_validator

from shared.settings.base import Block, PresetBlock, require_torch, unless
from wind_assets.labels.methods import CLUSTERINGS, ENCODER_OF_METHOD, ESTIMATORS, METHODS, RULES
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
    error_scale: Literal["log", "linear"] = Field(
        default="log", description="How the reconstruction error is handed to the classifier."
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


class LabelSettings(PresetBlock):
    """How each interval gets its operating state."""

    presets: ClassVar = {"published": {"method": "ae_kan"}}

    method: Annotated[str, AfterValidator(METHODS.check)] = Field(
        default=RULES, description=f"The labelling method: {', '.join(METHODS)}."
    )
    preset: Literal["default", "published"] = Field(
        default="default",
        description="`published` fills what you leave unset with the choices of Souza (2025), "
        "and makes `ae_kan` the method.",
    )
    grid_search: bool = Field(
        default=False,
        description="Run the thesis's searches over the clustering, the autoencoder and the KAN, "
        "and keep the best of each. The autoencoder's takes about ten minutes a turbine-year.",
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
        kind = self._encoder_kind
        chosen = _overlay(self.model_dump(exclude_unset=True), {"encoder": {"kind": kind}})
        if self.preset == "published":
            chosen = _overlay(_overlay(_PUBLISHED, _PUBLISHED_BY_ENCODER.get(kind, {})), chosen)
            if chosen.get("kan", {}).get("is_additive"):
                chosen = _overlay(
                    {"kan": {"ridge_penalty": _PUBLISHED_RIDGE.get(kind, 0.5)}}, chosen
                )
        return self.model_validate(chosen)

    @property
    def _encoder_kind(self) -> str:
        if self.method not in ESTIMATORS:
            return ENCODER_OF_METHOD.get(self.method, "none")
        # The thesis's comparison classifiers all read an autoencoder, and did best on the VAE.
        is_implied = self.preset == "published" and "kind" not in self.encoder.model_fields_set
        return "vae" if is_implied else self.encoder.kind

    @property
    def is_neural(self) -> bool:
        return self._encoder_kind != "none"

    def searched_keys(self) -> list[str]:
        """Name the keys that `grid_search` chooses."""
        return [f"{table}.{key}" for table, grid in self.grids().items() for key in grid]

    def grids(self) -> dict[str, dict[str, list[Any]]]:
        """Give the method's grids of Souza (2025), by table, in the order they are searched."""
        if self.method in CLUSTERINGS:
            return {"clustering": _GRIDS["clustering"]}
        grids = {"encoder": _GRIDS[self._encoder_kind]} if self.is_neural else {}
        if self.method in ENCODER_OF_METHOD:
            ridge = {"ridge_penalty": [0.5, 0.7]} if self.kan.is_additive else {}
            grids["kan"] = _GRIDS["kan"] | ridge
        return grids

    def ignored(self) -> dict[str, str]:
        is_kan, method = self.method in ENCODER_OF_METHOD, f'the method is "{self.method}"'
        is_classifier = is_kan or self.method in ESTIMATORS
        is_calibrated = self.resolved().is_calibrated
        return (
            unless(not self.grid_search, "grid_search chooses it", *self.searched_keys())
            | unless(self.kan.is_additive, "kan.is_additive is off", "kan.ridge_penalty")
            | unless(is_calibrated, "is_calibrated is off", "target_precision")
            | unless(self.method == "windowed_dbscan", method, "clustering.window_statistics")
            | unless(self.method in CLUSTERINGS, method, "clustering")
            | unless(is_kan, method, "kan")
            | unless(self.is_neural, "no autoencoder is in use", *_NETWORK_KEYS)
            | unless(self.method in ESTIMATORS, method, "encoder.kind")
            | unless(self.grids(), method, "grid_search")
            | unless(is_classifier, method, *_CLASSIFIER_KEYS)
            | unless(self.method != RULES, method, *_LEARNING_KEYS)
        )


_LEARNING_KEYS = ("preset", "features", "max_class_rows", "random_state")
_CLASSIFIER_KEYS = ("balancing", "is_calibrated", "target_precision", "min_probability")
_NETWORK_KEYS = [f"encoder.{key}" for key in EncoderSettings.model_fields if key != "kind"]
_GRIDS: dict[str, dict[str, list[Any]]] = {
    "clustering": {"neighbours": [7, 9, 11], "min_samples": [10, 50, 100]},
    "ae": {
        "hidden_widths": [(16, 8), (32, 16, 8)],
        "latent_width": [3, 4],
        "optimiser": ["adam", "rmsprop", "adamw"],
        "epochs": [100, 500],
    },
    "vae": {
        "latent_width": [3, 4],
        "epochs": [20, 30],
        "hidden_widths": [(8,), (16,)],
        "optimiser": ["adam", "rmsprop"],
    },
    "kan": {
        "hidden_width": [32, 64],
        "activation_penalty": [0.3, 0.5],
        "entropy_penalty": [0.3, 0.5],
    },
}


_PUBLISHED: dict[str, Any] = {
    "features": "signals",
    "balancing": "smote",
    "max_class_rows": 210_000,
    "is_calibrated": False,
    "min_probability": 0.0,
    "clustering": {"knee_share": 0.5, "min_samples": 100, "window_statistics": 2},
    "encoder": {"error_scale": "linear"},
}
_PUBLISHED_RIDGE = {"ae": 0.5, "vae": 0.7}
_PUBLISHED_KAN = {
    "learning_rate": 0.001,
    "learning_rate_decay": 0.8,
    "max_epochs": 100,
    "patience": 1,
}
_PUBLISHED_BY_ENCODER: dict[str, dict[str, Any]] = {
    "ae": {
        "encoder": {"latent_width": 4, "epochs": 500, "optimiser": "rmsprop"},
        "kan": _PUBLISHED_KAN | {"activation_penalty": 0.3, "entropy_penalty": 0.5},
    },
    "vae": {
        "encoder": {"hidden_widths": (8,), "latent_width": 4, "epochs": 30},
        "kan": _PUBLISHED_KAN
        | {"activation_penalty": 0.5, "entropy_penalty": 0.3, "hidden_width": 64},
    },
}


def _overlay(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    return base | {
        name: _overlay(base.get(name, {}), value) if isinstance(value, dict) else value
        for name, value in top.items()
    }


class LabelSite(QualitySite):
    labels: LabelSettings = Field(LabelSettings(), description="Operating-state labels.")

    @model_validator(mode="after")
    def _can_run_its_labeller(self) -> Self:
        if self.labels.is_neural:
            require_torch(f'labels.method = "{self.labels.method}"')
        return self
