"""``[wind.SITE.normal_behaviour]``: how temperatures are modelled and when they raise an alarm."""

from difflib import get_close_matches
from typing import Any, ClassVar, Literal, Self

import polars as pl
from pydantic import Field, field_validator, model_validator

from shared.settings.base import Block, PresetBlock, require_torch, unless
from wind_assets.normal_behaviour.methods import MODELS
from wind_assets.normal_behaviour.record import plain_name
from wind_assets.quality.settings import QualitySite
from wind_assets.signals import SIGNALS, own_column, temperature_column

# Brennand (2022).
PUBLISHED: dict[str, Any] = {
    "models": ("random_forest", "xgboost", "cnn_lstm_5", "cnn_lstm_10"),
    "schedule": "rolling",
    "inputs": "all",
    "peer_inputs": True,
    "fallback_models": False,
    "days_before_failure": 0,
    "days_after_failure": 1,
    "drop_warm_spells": False,
    "rule": "fence",
    "combine": "any",
    "search": {
        "tree_candidates": 50,
        "max_trees": 1000,
        "network_candidates": 5,
        "fold_restarts": 3,
        "final_restarts": 6,
        "max_epochs": 250,
        "batch_size": 16,
        "learning_rate": 0.001,
    },
}


class SearchSettings(Block):
    """How much work goes into random_forest, xgboost and the networks."""

    tree_candidates: int = Field(
        3, ge=1, description="Parameter combinations tried for each tree ensemble."
    )
    max_trees: int = Field(100, ge=1, description="The most trees an ensemble may have.")
    network_candidates: int = Field(
        1, ge=1, description="Random pairs of window length and width tried for each network."
    )
    fold_restarts: int = Field(
        1, ge=1, description="Initialisations of a candidate network in each validation round."
    )
    final_restarts: int = Field(
        1, ge=1, description="Initialisations of the chosen network, of which the best is kept."
    )
    max_epochs: int = Field(60, ge=1, description="The most passes a network makes over its data.")
    batch_size: int = Field(64, ge=1, description="Hours in each of a network's training steps.")
    learning_rate: float = Field(0.005, gt=0, description="Step size of a network's optimiser.")


class Costs(Block):
    """What one component's failure costs, in any one currency."""

    replacement: float = Field(ge=0, description="Cost of a failure that came without warning.")
    repair: float = Field(ge=0, description="Cost of a repair planned 60 days ahead.")
    inspection: float = Field(ge=0, description="Cost of following up a false alarm.")


class NormalBehaviourSettings(PresetBlock):
    """Fault detection from the temperatures a site declares."""

    presets: ClassVar = {"published": PUBLISHED}

    preset: Literal["default", "published"] = Field(
        "default",
        description="`published` fills the keys you leave out with those of Brennand (2022).",
    )
    models: tuple[str, ...] = Field(
        ("linear", "boosted_linear"),
        min_length=1,
        description=f"Models fitted to every temperature, from {', '.join(MODELS)}.",
    )
    schedule: Literal["frozen", "rolling"] = Field(
        "frozen",
        description="Fit once on the training window, or for each month on the month before.",
    )
    inputs: Literal["thermal", "all"] = Field(
        "thermal",
        description="Model from load, weather and their last hours, or from the present value "
        "of every signal outside the component.",
    )
    extra_inputs: tuple[str, ...] = Field(
        (),
        description="Further signals to use, by your header or our name, such as `nacelle_temp_c`.",
    )
    withdrawn_inputs: tuple[str, ...] = Field(
        (), description="Signals, named in the same way, that no model may use as an input."
    )
    peer_inputs: bool = Field(
        False, description="Also use the same temperature on up to four neighbouring turbines."
    )
    fallback_models: bool = Field(
        True, description="Also fit smaller models, which take over when an input is missing."
    )
    alarm_pattern: str = Field(
        r"(?i)\bhot\b|overheat|over.?temp|thermoerr|high.*temp|temp.*(high|max|>)",
        description="Regular expression for the status messages whose periods are not learnt from.",
    )
    days_before_failure: int = Field(
        60, ge=0, description="Days before a logged failure that its component does not learn from."
    )
    days_after_failure: int = Field(
        7, ge=0, description="Days after a logged failure that its component does not learn from."
    )
    drop_warm_spells: bool = Field(
        True, description="Keep unusually warm days out of training, in case they are a fault."
    )
    rule: Literal["trend", "fence"] = Field(
        "trend",
        description="Alarm on a rise lasting days, or on two hours beyond a boxplot fence.",
    )
    min_rise_k: float = Field(
        4.0,
        gt=0,
        description="Smallest 10-day rise that alarms; the other limits of `trend` scale with it.",
    )
    drift_limit_k: float = Field(
        10.0, gt=0, description="Rise over the frozen reference that alarms, however slow it was."
    )
    compare_with_fleet: bool = Field(
        True, description="Ask more of a rise that three or more neighbouring turbines share."
    )
    combine: Literal["vote", "any", "two"] = Field(
        "vote", description="Alarm on half of the models' weight, on any one model, or on any two."
    )
    vote_weight: Literal["mse", "ss4"] = Field(
        "mse", description="Weigh a model by its inverse held-out squared error, or by its skill."
    )
    search: SearchSettings = Field(
        SearchSettings(), description="How much work goes into the slower models."
    )
    costs: dict[str, Costs] = Field(
        {}, description="Prices by component for the cost score, in place of EDP's."
    )

    @property
    def is_neural(self) -> bool:
        return any(name.startswith("cnn_lstm") for name in self.models)

    def ignored(self) -> dict[str, str]:
        trees = ["search.tree_candidates", "search.max_trees"]
        networks = {f"search.{key}" for key in SearchSettings.model_fields}.difference(trees)
        has_trees = {"random_forest", "xgboost"}.intersection(self.models)
        is_searched = self.search.network_candidates > 1
        trend_keys = ("min_rise_k", "drift_limit_k", "compare_with_fleet")
        return (
            unless(self.rule == "trend", 'the rule is "fence"', *trend_keys)
            | unless(self.schedule == "frozen", 'the schedule is "rolling"', "drop_warm_spells")
            | unless(len(self.models) > 1, "there is only one model", "combine", "vote_weight")
            | unless(is_searched, "there is only one candidate network", "search.fold_restarts")
            | unless(has_trees, "none of the models is a searched ensemble", *trees)
            | unless(self.is_neural, "none of the models is a network", *sorted(networks))
        )

    @field_validator("models")
    @classmethod
    def _check_models(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(MODELS.check, names)))

    @field_validator("alarm_pattern")
    @classmethod
    def _check_pattern(cls, pattern: str) -> str:
        try:
            pl.Series([""]).str.contains(pattern)
        except pl.exceptions.ComputeError as error:
            raise ValueError(f"{pattern!r} is not a regular expression: {error}") from None
        return pattern

    @model_validator(mode="after")
    def _check_two_can_agree(self) -> "NormalBehaviourSettings":
        if self.combine == "two" and len(self.models) < 2:
            raise ValueError('combine = "two" needs at least two models')
        return self


class NormalBehaviourSite(QualitySite):
    normal_behaviour: NormalBehaviourSettings = Field(
        NormalBehaviourSettings(), description="Temperature models and their alarms."
    )

    @property
    def temperature_settings(self) -> NormalBehaviourSettings:
        """`normal_behaviour`, with our columns for inputs that it names in any other way."""
        own = self.normal_behaviour
        keys = ("extra_inputs", "withdrawn_inputs")
        return own.model_copy(
            update={
                key: tuple(self._column(key, name) for name in getattr(own, key)) for key in keys
            }
        )

    def ignored(self) -> dict[str, str]:
        reason = "the site declares no temperatures and watches no signal"
        return super().ignored() | unless(self.components, reason, "normal_behaviour")

    @model_validator(mode="after")
    def _can_run_its_models(self) -> Self:
        if self.components and self.normal_behaviour.is_neural:
            require_torch("A CNN-LSTM under normal_behaviour.models")
        return self

    def _column(self, key: str, name: str) -> str:
        known = {header: column for column, header in self.headers.items()}
        known |= {one: column for column in SIGNALS for one in getattr(self.columns, column)}
        known |= {one: temperature_column(one) for own in self.temperatures.values() for one in own}
        known |= {own: own_column(own) for own in self.signals}
        known |= {
            column: column for column in (*self.headers, "air_density_kg_m3", "power_squared")
        }
        if name not in known:
            close = get_close_matches(name, known, n=1)
            hint = (
                f"Did you mean {close[0]!r}?" if close else "Map it, or declare it under `signals`."
            )
            raise ValueError(
                f"normal_behaviour.{key} has {name!r}, which is no signal of the site. {hint}"
            )
        return known[name]

    @model_validator(mode="after")
    def _names_only_what_there_is(self) -> Self:
        _ = self.temperature_settings
        declared = set(map(plain_name, self.components))
        for name in self.normal_behaviour.costs:
            if plain_name(name) not in declared:
                raise ValueError(
                    f"normal_behaviour.costs has {name!r}, which is no component of the site. "
                    f"It has: {', '.join(self.components) or 'none'}."
                )
        return self
