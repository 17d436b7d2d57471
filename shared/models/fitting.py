"""The step that gives each unit its models: a first fit when it can, a refit only when asked."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import polars as pl
from pydantic_core import to_json

from shared.days import Days
from shared.errors import ModelSkipped, describe_error, reraise_interrupt
from shared.lake.quoting import literal
from shared.lake.store import Lake
from shared.models.kind import FittedModel, ModelKind, Period, StoredModel
from shared.models.store import ModelStore, as_models, describe_models
from shared.models.windows import challenge_windows, training_windows
from shared.pipeline import ledger
from shared.pipeline.hashing import digest
from shared.pipeline.staleness import with_full_key
from shared.pipeline.step import Input, Outputs, Step
from shared.pipeline.work import Work
from shared.storage import library_versions

Row = dict[str, Any]
RETIRED = {"is_current": False, "is_active": False}


def models_step(store: ModelStore, checked: Step, kinds: Sequence[ModelKind]) -> Step:
    """Declare the models asset. Kinds are fitted in order, so each may use the earlier ones."""
    return Step(
        checked.domain,
        store.grain,
        store.tables,
        inputs=(*(source for kind in kinds for source in kind.inputs), Input(checked)),
        compute=lambda work: _Fitter(store, work).update(kinds),
        settings=lambda site, unit: [_fit_settings(kind, site, unit) for kind in kinds],
        preview=lambda work, outputs: describe_models(store, work, outputs, kinds),
        feedback=tuple(table for kind in kinds for table in kind.feedback),
    )


def recheck_after_upgrade(lake: Lake, step: Step) -> None:
    """Mark as stale the units whose models were last loaded with other library versions.

    The versions are no part of the step's digest, or machines that differ would never agree.
    """
    _, status = step.tables
    unchecked = f"libraries IS DISTINCT FROM {literal(_json(library_versions()))}"
    units = lake.read(status, where=unchecked).select("site", unit=step.domain.unit).unique()
    ledger.mark_stale(lake, with_full_key(units).with_columns(asset=pl.lit(step.name)))


def _fit_settings(kind: ModelKind, site: Any, unit: str) -> object:
    own, upstream = kind.settings(site, unit), kind.learns_from(site)
    if upstream:
        theirs = [other.settings(site, unit) for other in upstream]
        own = (*own, *theirs) if isinstance(own, tuple) else (own, *theirs)
    return kind.name, own, site.train_until, site.train_days


def _fit_digest(kind: ModelKind, work: Work) -> int:
    evidence = [own.evidence(work) for own in (kind, *kind.learns_from(work.settings))]
    given = [part for part in evidence if part is not None] or [None]
    return digest(_fit_settings(kind, work.settings, work.unit), *given)


class _Fitter:
    def __init__(self, store: ModelStore, work: Work) -> None:
        self._store, self._work = store, work
        self._active: dict[str, list[StoredModel]] = {}
        self._memos: dict[Days, dict[object, Any]] = {}
        self._changed: list[Row] = []

    def update(self, kinds: Sequence[ModelKind]) -> Outputs:
        store, self._kinds = self._store, kinds
        before = {row["kind"]: row for row in self._work.read(store.status).iter_rows(named=True)}
        statuses = [self._update_kind(kind, before.get(kind.name, {})) for kind in kinds]
        return {
            store.models: store.models.frame(self._changed),
            store.status: store.status.frame(statuses),
        }

    def _update_kind(self, kind: ModelKind, status: Row) -> Row:
        work = self._work
        fit_digest = _fit_digest(kind, work)
        # Format 1 digested most kinds without those that they learn from.
        as_released = _fit_digest(replace(kind, learns_from=lambda site: ()), work)
        incumbent = work.read(self._store.models, where="is_current").filter(kind=kind.name)
        in_force = incumbent.to_dicts()
        is_outdated = status.get("fit_digest") not in (fit_digest, as_released)
        reason, is_refit = status.get("reason"), work.batch.refit != "never"
        load_error = self._load_error(kind, in_force)
        has_own = bool(in_force) and not in_force[0]["lent_by"]
        if is_outdated or not has_own or is_refit or load_error:
            try:
                if is_outdated or not has_own or work.batch.refit == "always":
                    fresh = self._fit_best_window(kind)
                elif load_error:
                    fresh = self._repair(kind, in_force[0], load_error)
                else:
                    fresh = self._challenge(kind, in_force)
            except ModelSkipped as skipped:
                # Models made for other settings must not go on scoring.
                fresh, reason = ([] if is_outdated or load_error else in_force), str(skipped)
                fresh = fresh or self._borrow(kind)
                if fresh and fresh[0]["lent_by"]:
                    reason += f" The model of {fresh[0]['lent_by']} is used meanwhile."
            except Exception as error:
                reraise_interrupt(error)
                # One kind's failure must not cost the unit its other models.
                fresh, reason = in_force, work.carry_on_after(error)
                fit_digest = status.get("fit_digest") or 0
            else:
                reason = None
                fresh = fresh if status else self._as_stored_before(kind, fresh)
            if fresh is not in_force:
                self._changed += [row | RETIRED for row in in_force] + fresh
                in_force = fresh
        self._active[kind.name] = as_models(row for row in in_force if row["is_active"])
        return {
            "kind": kind.name,
            "version": max((row["version"] for row in in_force), default=None),
            "model_ids": sorted(row["model_id"] for row in in_force),
            "reason": reason,
            "fit_digest": fit_digest,
            "libraries": _json(library_versions()),
        }

    def _borrow(self, kind: ModelKind) -> list[Row]:
        lender = kind.lender and kind.lender(self._work)
        if not lender:
            return []
        lent = self._work.once_per_batch(
            ("lent", lender.unit), lambda: _Fitter(self._store, lender)._fit_to_lend(self._kinds)
        )
        version = self._next_version(kind)
        return [
            self._row(kind, model, version, window) | {"lent_by": lender.unit}
            for model, window in lent.get(kind.name, ())
        ]

    def _fit_to_lend(self, kinds: Sequence[ModelKind]) -> dict[str, list[tuple[FittedModel, Days]]]:
        """Fit afresh, as the lender's own models may be in this very batch, and not yet stored."""
        lent = {}
        for kind in (kind for kind in kinds if kind.lender):
            with suppress(ModelSkipped):
                fitted, window = self._on_best_window(kind)
                lent[kind.name] = [(model, window) for model in fitted]
                self._active[kind.name] = as_models(
                    self._row(kind, model, 1, window) for model in fitted if model.is_active
                )
        return lent

    def _load_error(self, kind: ModelKind, in_force: list[Row]) -> str | None:
        """Say why the models no longer load, as may happen after a library's upgrade."""
        try:
            if in_force:
                kind.load(self._work, as_models(in_force))
        except MemoryError:
            raise
        except Exception as error:
            reraise_interrupt(error)
            return describe_error(error).splitlines()[0][:200]
        return None

    def _repair(self, kind: ModelKind, old: Row, load_error: str) -> list[Row]:
        """Fit again on the old version's own window or, if its rows are gone, on the best one."""
        stored, installed = json.loads(old["libraries"] or "{}"), library_versions()
        changes = [
            f"; {name} was {version} and is {installed.get(name, 'absent')}"
            for name, version in stored.items()
            if version != installed.get(name)
        ]
        notice = (
            f"Version {old['version']} of the {kind.name} model no longer loads "
            f"({load_error}{''.join(changes)})"
        )
        try:
            window = old["train_start"], old["train_end"]
            fresh = self._fit(kind, window, is_refit=old["version"] > 1)
        except ModelSkipped:
            try:
                fresh = self._fit_best_window(kind)
            except ModelSkipped as skipped:
                raise ModelSkipped(f"{notice}, and cannot be refitted: {skipped}") from None
        notice += f", so it was refitted on {fresh[0]['train_start']} to {fresh[0]['train_end']}."
        self._work.batch.log.warning("%s/%s: %s", self._work.site, self._work.unit, notice)
        return [row | {"notice": notice} for row in fresh]

    def _as_stored_before(self, kind: ModelKind, fresh: list[Row]) -> list[Row]:
        """A unit whose files have come back gets its last version again, if the fit is the same."""
        if fresh[0]["version"] == 1:
            return fresh
        is_last = f"kind = {literal(kind.name)} AND version = {fresh[0]['version'] - 1}"
        last = {
            _identity(row): row
            for row in self._work.read(self._store.models, where=is_last).to_dicts()
        }
        if last.keys() != set(map(_identity, fresh)):
            return fresh
        flags = self._store.models.in_force_flags
        return [last[_identity(row)] | {flag: row[flag] for flag in flags} for row in fresh]

    def _fit_best_window(self, kind: ModelKind) -> list[Row]:
        return self._rows(kind, *self._on_best_window(kind))

    def _on_best_window(self, kind: ModelKind) -> tuple[Sequence[FittedModel], Days]:
        work = self._work
        is_refit = work.batch.refit != "never"
        *preferred, last_resort = training_windows(work.settings, work.span, is_refit=is_refit)
        for window in preferred:
            with suppress(ModelSkipped):
                return kind.fit(self._period(kind, window, is_refit)), window
        return kind.fit(self._period(kind, last_resort, is_refit)), last_resort

    def _challenge(self, kind: ModelKind, incumbent: list[Row]) -> list[Row]:
        work = self._work
        window, holdout = challenge_windows(work.settings, work.span, incumbent[0]["train_end"])
        challenger = self._fit(kind, window, is_refit=True)
        old, new = (
            kind.loss(
                as_models(row for row in rows if row["is_active"]), self._period(kind, holdout)
            )
            for rows in (incumbent, challenger)
        )
        if new <= old:
            return challenger
        self._changed += [row | RETIRED for row in challenger]
        raise ModelSkipped(
            f"Version {challenger[0]['version']} was not promoted: its loss from {holdout[0]} to "
            f"{holdout[1]} is {new:.4g}, against {old:.4g}."
        )

    def _period(self, kind: ModelKind, days: Days, is_refit: bool = True) -> Period:
        names = [other.name for other in kind.learns_from(self._work.settings)]
        models = {name: self._active.get(name, []) for name in names}
        return Period(self._work, days, models, is_refit, self._memos.setdefault(days, {}))

    def _fit(self, kind: ModelKind, window: Days, *, is_refit: bool) -> list[Row]:
        return self._rows(kind, kind.fit(self._period(kind, window, is_refit)), window)

    def _rows(self, kind: ModelKind, fitted: Sequence[FittedModel], window: Days) -> list[Row]:
        version = self._next_version(kind)
        return [self._row(kind, model, version, window) for model in fitted]

    def _next_version(self, kind: ModelKind) -> int:
        earlier = self._work.read(self._store.models, columns=["kind", "version"])
        return 1 + int(max(earlier.filter(kind=kind.name)["version"], default=0))

    def _row(self, kind: ModelKind, model: FittedModel, version: int, window: Days) -> Row:
        work = self._work
        tag = digest(work.site, work.unit, kind.name, model.target, window)
        return {
            "model_id": f"{model.method}-v{version}-{tag:010x}",
            "kind": kind.name,
            "method": model.method,
            "target": model.target,
            "version": version,
            "is_current": True,
            "is_active": model.is_active,
            "train_start": window[0],
            "train_end": window[1],
            "settings": _json(model.settings),
            "metrics": _json(model.metrics),
            "parameters": model.parameters,
            "fitted_at": datetime.now(UTC),
            "libraries": _json(library_versions()),
            "notice": None,
            "lent_by": None,
        }


def _identity(row: Row) -> tuple[object, ...]:
    return tuple(
        row[name] for name in ("method", "target", "train_start", "train_end", "parameters")
    )


def _json(value: object) -> str:
    return to_json(value or {}, inf_nan_mode="null", fallback=lambda array: array.tolist()).decode()
