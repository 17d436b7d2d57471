"""What a subject provides to have its models fitted, versioned and served."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Generic, TypeVar

import polars as pl

from shared.days import Days
from shared.lake.schema import Table
from shared.pipeline.step import Input, Site
from shared.pipeline.work import Site_co, Work

Value = TypeVar("Value")


@dataclass(frozen=True)
class FittedModel:
    """One fitted method.

    Attributes
    ----------
    parameters
        JSON, XGBoost's own format, safetensors or skops; never a pickle.
    metrics
        Measured on held-out rows.
    target
        The signal it predicts, where a kind has several.
    is_active
        It is used for scoring; the others of its version are kept for comparison.
    """

    method: str
    parameters: bytes
    settings: object = None
    metrics: Mapping[str, Any] = field(default_factory=dict)
    target: str | None = None
    is_active: bool = True


@dataclass(frozen=True)
class StoredModel:
    """A model read back from the lake."""

    model_id: str
    method: str
    target: str | None
    is_active: bool
    parameters: bytes
    metrics: Mapping[str, Any]
    train_start: date
    train_end: date

    def was_trained_on(self) -> pl.Expr:
        """True for rows whose ``day`` lies in the training window."""
        return pl.col("day").is_between(self.train_start, self.train_end)


@dataclass(frozen=True)
class Period(Generic[Site_co]):
    """One unit's data over a window: the days to learn from, or the days to be judged on.

    ``models`` holds the active models of the kinds that it learns from. With ``is_refit``,
    earlier models have judged these days, and the faults that they found can be left out.
    """

    work: Work[Site_co]
    days: Days
    models: Mapping[str, Sequence[StoredModel]]
    is_refit: bool = False
    _memo: dict[object, Any] = field(default_factory=dict)

    def read(
        self, table: Table, *, columns: Sequence[str] | None = None, peers: bool = False
    ) -> pl.DataFrame:
        """Read the window's rows. Logs come whole: cut them at ``days[1]`` yourself."""
        return self.work.read(table, columns=columns, peers=peers, days=self.days)

    def once(self, make: Callable[["Period[Site_co]"], Value]) -> Value:
        """Share a result, such as the labelled rows, among the kinds fitted on this window."""
        if make not in self._memo:
            self._memo[make] = make(self)
        value: Value = self._memo[make]
        return value


@dataclass(frozen=True)
class ModelKind(Generic[Site]):
    """A kind of model, fitted per unit.

    Attributes
    ----------
    fit
        Returns one version's models, or raises ``ModelSkipped``.
    settings
        Takes the site's settings and the unit's name; a change in what it picks means a refit.
    loss
        Judges a version's active models on held-out days, lower being better, or raises
        ``ModelSkipped``. A scheduled refit is promoted only if this is no worse.
    inputs
        What it reads besides the unit's checked rows.
    evidence
        Picks data whose change means a refit too, such as an analyst's corrections.
    load
        Turns stored models back into estimators. If it raises, they are fitted again.
    feedback
        As for a `Step`: what it reads of the results that its earlier models gave.
    lender
        Gives the work of a like unit, if there is one. While this unit cannot have a model of its
        own, it gets one that is fitted on that unit's rows.
    learns_from
        Takes the site's settings, and gives the earlier kinds whose models it uses. It is handed
        no others, and whatever refits one of them refits it too.
    plot
        Draws the active models for the UI, as Markdown.
    """

    name: str
    fit: Callable[[Period[Site]], Sequence[FittedModel]]
    settings: Callable[[Site, str], object]
    loss: Callable[[Sequence[StoredModel], Period[Site]], float]
    inputs: tuple[Input, ...] = ()
    evidence: Callable[[Work[Site]], object] = lambda work: None
    load: Callable[[Work[Site], Sequence[StoredModel]], object] = lambda work, stored: None
    feedback: tuple[Table, ...] = ()
    lender: Callable[[Work[Site]], Work[Site] | None] | None = None
    learns_from: Callable[[Site], Sequence["ModelKind[Any]"]] = lambda site: ()
    plot: Callable[[Work[Site], Sequence[StoredModel]], str] | None = None
