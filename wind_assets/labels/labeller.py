"""One turbine's labeller: the rules, the chosen method's model, and who overrules whom."""

import json
from collections.abc import Sequence
from typing import Self

import polars as pl

from shared.arrays import with_defaults
from shared.errors import ModelSkipped
from shared.estimator import Estimator
from shared.storage import get_state, pack, set_state, unpack
from wind_assets import states
from wind_assets.labels.features import Scales, describe, unbroken_stretch
from wind_assets.labels.methods import METHODS, RULES, NoOpinion, StateModel
from wind_assets.labels.rules.labeller import RuleLabeller, label_without_curve
from wind_assets.labels.settings import LabelSettings
from wind_assets.turbine import TurbineSpec

TRAINING_WEIGHT = {states.FROM_CORRECTION: 10.0, states.FROM_LOG: 3.0, states.FROM_RULE: 1.0}
LABEL_COLUMNS = (
    "state",
    "source",
    "reason",
    "probability",
    "rule_state",
    "model_state",
    *states.PROBABILITIES,
    "reference_power_kw",
)


class Labeller(Estimator):
    """Label rows by precedence: correction, status log, a confident model, the rules.

    Frames may carry the columns that `wind_assets.labels.evidence` adds.

    Parameters
    ----------
    spec : TurbineSpec
        The turbine's ratings.
    settings : LabelSettings, optional
        The method and its thresholds; by default the physics rules alone.

    Attributes
    ----------
    method_ : str
        The method in use: `rules` if the chosen one could not be fitted.
    fallback_reason_ : str or None
        Why it could not.

    References
    ----------
    .. [1] Souza (2025), the three operating states and the classifiers. See "Learnt methods" in
           docs/methods/labels.md.
    """

    def __init__(self, spec: TurbineSpec, settings: LabelSettings | None = None) -> None:
        self.spec = spec
        self.settings = settings or LabelSettings()

    def fit(self, frame: pl.DataFrame, examples: Sequence[pl.DataFrame] | None = None) -> Self:
        """Fit the rules' median curve, and then the chosen method's model.

        Parameters
        ----------
        frame : polars.DataFrame
            One turbine's rows from `check_scada` and `without_flagged`, in time order.
        examples : Sequence[polars.DataFrame], optional
            Results of `examples`, from any turbines' labellers, to learn from instead of ``frame``.

        Raises
        ------
        ModelSkipped
            If too few rows produce power to draw a curve.
        """
        self.settings_ = self.settings.resolved()
        self.rules_ = RuleLabeller(self.spec, self.settings_.rules).fit(frame)
        self.scales_ = Scales.fit(frame, self.rules_)
        self.method_ = RULES
        self.fallback_reason_: str | None = None
        self.model_: StateModel = NoOpinion(self.settings_).fit(frame)
        if self.settings_.method != RULES:
            self._fit_model([self.examples(frame)] if examples is None else examples)
        return self

    def for_turbine(self, spec: TurbineSpec, frame: pl.DataFrame) -> "Labeller":
        """Carry the fitted model to another turbine, which gets a curve of its own."""
        other = Labeller(spec, self.settings_.changed(method=RULES)).fit(frame)
        other.settings_, other.method_, other.model_ = self.settings_, self.method_, self.model_
        return other

    def examples(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Features of the valid rows, with a `target` and its `weight`.

        Targets come from corrections, logs and rules, never from a model. They are
        null where the state is not one to learn, or is kept for the audit.
        """
        labels = _decide(frame, self.rules_.predict(frame), self.settings_)
        is_audited = frame.get_column(states.AUDITED, default=None)
        is_learnt = labels["state"].is_in(states.LEARNT_STATES)
        if is_audited is not None:
            is_learnt &= ~is_audited
        return (
            describe(frame, self.rules_, self.scales_)
            .with_columns(
                target=pl.when(is_learnt).then(labels["state"]),
                weight=labels["source"].replace_strict(TRAINING_WEIGHT),
                episode=pl.struct(labels["state"], unbroken_stretch()).rle_id(),
            )
            .filter(frame["is_valid"])
        )

    def predict(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Label each row with its operating state.

        Parameters
        ----------
        frame : polars.DataFrame
            Rows as for `fit`.

        Returns
        -------
        polars.DataFrame
            The `LABEL_COLUMNS`, one row for each of ``frame``.
        """
        opinions = self.rules_.predict(frame)
        if self.method_ != RULES:
            rows = describe(frame, self.rules_, self.scales_)
            opinions = opinions.hstack(self.model_.predict(rows))
        return _decide(frame, opinions, self.settings_)

    def to_bytes(self) -> bytes:
        """Store the fitted labeller as a zip of JSON and the model's own format."""
        header = get_state(self, "settings_", "scales_", "method_", "fallback_reason_")
        return pack(
            header=json.dumps(header).encode(),
            rules=self.rules_.to_bytes(),
            model=self.model_.to_bytes(),
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a labeller stored by `to_bytes`."""
        parts = unpack(data)
        header = json.loads(parts["header"])
        rules = RuleLabeller.from_bytes(parts["rules"])
        labeller = cls(rules.spec, LabelSettings(**header["settings"]))
        set_state(labeller, header, settings=LabelSettings, scales=Scales)
        labeller.rules_ = rules
        labeller.model_ = METHODS[labeller.method_].from_bytes(parts["model"], labeller.settings_)
        return labeller

    def _fit_model(self, examples: Sequence[pl.DataFrame]) -> None:
        pooled = pl.concat(
            [rows.with_columns(series=number) for number, rows in enumerate(examples)],
            how="vertical_relaxed",
        )
        try:
            self.model_ = METHODS[self.settings_.method](self.settings_).fit(pooled)
        except ModelSkipped as skipped:
            self.fallback_reason_ = str(skipped)
        else:
            self.method_ = self.settings_.method
            # A grid search changes the settings that the model is restored with.
            self.settings_ = getattr(self.model_, "settings_", self.settings_)


def label_without_model(
    frame: pl.DataFrame, spec: TurbineSpec, settings: LabelSettings
) -> pl.DataFrame:
    """Give the `LABEL_COLUMNS` for a turbine that has no median curve yet."""
    return _decide(frame, label_without_curve(frame, spec, settings.rules), settings)


def _decide(frame: pl.DataFrame, opinions: pl.DataFrame, settings: LabelSettings) -> pl.DataFrame:
    """Settle each row between its correction, its rule and its model's opinion."""
    absent = dict.fromkeys(["model_state", states.CORRECTED_STATE], pl.lit(None, pl.String))
    absent |= dict.fromkeys(states.PROBABILITIES, pl.lit(None, pl.Float64))
    rows = opinions.rename({"state": "rule_state"}).hstack(
        frame.select("is_valid", pl.col(f"^{states.CORRECTED_STATE}$"))
    )
    opinion = pl.col("model_state", *states.PROBABILITIES)
    rows = with_defaults(rows, absent).with_columns(pl.when("is_valid").then(opinion))

    model_state, rule_state = pl.col("model_state"), pl.col("rule_state")
    model_probability = pl.coalesce(
        pl.when(model_state == state).then(name)
        for state, name in zip(states.LEARNT_STATES, states.PROBABILITIES, strict=True)
    )
    is_screened_out = (
        model_probability.is_null() & (model_state != states.NORMAL) & (rule_state == states.NORMAL)
    )

    def verdict(state: pl.Expr, source: str, reason: pl.Expr, probability: pl.Expr) -> pl.Expr:
        return pl.struct(
            state=state,
            source=pl.lit(source),
            reason=reason,
            probability=probability.cast(pl.Float64),
        )

    corrected, reason = pl.col(states.CORRECTED_STATE), pl.col("reason")
    model_reason = pl.when(model_state == rule_state).then(reason).otherwise(pl.lit("classified"))
    decision = (
        pl.when(corrected.is_not_null())
        .then(verdict(corrected, states.FROM_CORRECTION, pl.lit("corrected"), pl.lit(1)))
        .when(reason.is_in(["logged_stop", "logged_limit"]))
        .then(verdict(rule_state, states.FROM_LOG, reason, pl.lit(1)))
        .when(model_probability >= settings.min_probability)
        .then(verdict(model_state, states.FROM_MODEL, model_reason, model_probability))
        .when(is_screened_out)
        .then(verdict(pl.lit(states.UNKNOWN), states.FROM_MODEL, pl.lit("outlier"), pl.lit(None)))
        .otherwise(verdict(rule_state, states.FROM_RULE, reason, pl.col("probability")))
    )
    return rows.with_columns(decision.struct.unnest()).select(LABEL_COLUMNS)
