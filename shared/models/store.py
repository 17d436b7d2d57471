"""The tables that hold a domain's models, and reading models back."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from shared.days import Days
from shared.lake.quoting import literal
from shared.lake.schema import SITE, Column, Table
from shared.markdown import markdown_table, plain
from shared.models.kind import ModelKind, StoredModel
from shared.pipeline.step import Grain, Outputs
from shared.pipeline.work import Work

METRICS_SHOWN = 4


class ModelStore:
    """``<domain>.models`` and ``<domain>.model_status``. Steps name it as an input."""

    grain = Grain.UNIT

    def __init__(self, domain: str, unit: Column) -> None:
        kind = Column("kind", "VARCHAR", "What the model is for.", is_required=True)
        self.models = Table(
            f"{domain}.models",
            "One row per fitted model. A refit adds a version, and none is ever deleted.",
            (
                SITE,
                unit,
                Column("model_id", "VARCHAR", "What scores name it by.", is_required=True),
                kind,
                Column("method", "VARCHAR", "The method's name in the settings."),
                Column("target", "VARCHAR", "The signal it predicts, where a kind has several."),
                Column("version", "INTEGER", f"Counts the fits of this kind for this {unit.name}."),
                Column("is_current", "BOOLEAN", "It belongs to the version in force."),
                Column("is_active", "BOOLEAN", "It scores new data."),
                Column("train_start", "DATE", "First day of the training window."),
                Column("train_end", "DATE", "Last day of the training window."),
                Column("settings", "VARCHAR", "The settings it was fitted with, as JSON."),
                Column("metrics", "VARCHAR", "Its held-out metrics, as JSON."),
                Column("parameters", "BLOB", "JSON, XGBoost's format, safetensors or skops."),
                Column("fitted_at", "TIMESTAMPTZ", "When it was fitted."),
                Column("libraries", "VARCHAR", "The libraries' versions at that time, as JSON."),
                Column("notice", "VARCHAR", "Why it was fitted unasked, if it was."),
                Column("lent_by", "VARCHAR", f"The {unit.name} that it learnt from, if another."),
            ),
            key=("site", unit.name, "model_id"),
            keeps_history=True,
            in_force_flags=("is_current", "is_active"),
        )
        self.status = Table(
            f"{domain}.model_status",
            f"One row per {unit.name} and kind of model: the version in force, or why none is.",
            (
                SITE,
                unit,
                kind,
                Column("version", "INTEGER", "The version in force; null if skipped."),
                Column("model_ids", "VARCHAR[]", "That version's models."),
                Column(
                    "reason",
                    "VARCHAR",
                    "Why it is skipped, or why the last refit was not taken up.",
                    is_volatile=True,
                ),
                Column("fit_digest", "BIGINT", "Digest of the fit's settings.", is_volatile=True),
                Column(
                    "libraries",
                    "VARCHAR",
                    "The versions last used to load it, as JSON.",
                    is_volatile=True,
                ),
            ),
            key=("site", unit.name, "kind"),
        )
        self.name, self.tables = self.models.name, (self.models, self.status)

    def current(self, work: Work, kind: str) -> list[StoredModel]:
        """Give the unit's models of the version in force, the runners-up included."""
        return as_models(self._newest(work, kind, "is_current").iter_rows(named=True))

    def active(self, work: Work, kind: str) -> list[StoredModel]:
        """Give the unit's active models; none if the kind was skipped."""
        return as_models(self._newest(work, kind, "is_active").iter_rows(named=True))

    def training_days(self, work: Work, kind: str) -> Days | None:
        """Give the window that the unit's active models learnt from, without loading them."""
        columns = ("version", "train_start", "train_end")
        newest = self._newest(work, kind, "is_active", columns)
        return (newest["train_start"][0], newest["train_end"][0]) if newest.height else None

    def _newest(
        self, work: Work, kind: str, where: str, columns: Sequence[str] | None = None
    ) -> pl.DataFrame:
        rows = work.read(self.models, columns=columns, where=f"{where} AND kind = {literal(kind)}")
        # Two refits racing can both leave their version in force; the newer one counts.
        return rows.filter(version=rows["version"].max() or 0)


def as_models(rows: Iterable[Mapping[str, Any]]) -> list[StoredModel]:
    return [
        StoredModel(
            row["model_id"],
            row["method"],
            row["target"],
            row["is_active"],
            row["parameters"],
            json.loads(row["metrics"]),
            row["train_start"],
            row["train_end"],
        )
        for row in rows
    ]


def describe_models(
    store: ModelStore, work: Work, outputs: Outputs, kinds: Sequence[ModelKind] = ()
) -> str:
    """List the models in force with their held-out metrics, then the skipped kinds."""
    status = outputs[store.status]
    stored = work.read(store.models, where="is_current")
    models = (
        pl.concat([stored, outputs[store.models]])
        .unique("model_id", keep="last")
        .filter(pl.col("model_id").is_in(status["model_ids"].explode().to_list()))
        .sort("kind", "target", ~pl.col("is_active"), "method")
    )
    table = models.select(
        "kind", "method", "target", "version", "is_active", "train_start", "train_end"
    ).with_columns(
        held_out=pl.Series([_headline(text) for text in models["metrics"]], dtype=pl.String)
    )
    notes = status.drop_nulls("reason").select("kind", "reason").rows()
    plots = [
        kind.plot(work, as_models(active.to_dicts()))
        for kind in kinds
        if kind.plot and (active := models.filter("is_active", kind=kind.name)).height
    ]
    return "".join(plots) + "\n\n".join(
        [markdown_table(table), *(f"**{plain(kind)}**: {plain(why)}" for kind, why in notes)]
    )


def _headline(metrics: str) -> str:
    numbers = [(name, value) for name, value in json.loads(metrics).items() if type(value) is float]
    return ", ".join(f"{name} {value:.4g}" for name, value in numbers[:METRICS_SHOWN])
