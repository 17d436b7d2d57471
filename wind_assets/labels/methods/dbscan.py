"""DBSCAN on rows and on windows: the largest cluster is normal, all else is an outlier.

Clusters cannot tell a stop from a curtailment. An outlier is called unavailable
if it produced nothing, and underperforming otherwise.
"""

import json
from typing import Any, Self

import numpy as np
import polars as pl
from scipy.spatial import KDTree
from sklearn.cluster import DBSCAN

from shared.arrays import Floats, Mask
from shared.errors import ModelSkipped
from shared.estimator import Estimator
from shared.statistics import Scale
from shared.storage import get_state, set_state
from wind_assets import states
from wind_assets.labels import features
from wind_assets.labels.methods.grid_search import GridSearch
from wind_assets.labels.metrics import call_scores
from wind_assets.labels.settings import LabelSettings

WINDOW_S = 6 * 3600
STEP_S = 2 * 3600
MIN_VALID_S = 5 * 3600


def knee_index(sorted_distances: Floats) -> int:
    """Where a convex, increasing curve lies furthest below its chord (Kneedle)."""
    chord = np.linspace(sorted_distances[0], sorted_distances[-1], len(sorted_distances))
    return int(np.argmax(chord - sorted_distances))


class Dbscan(Estimator):
    """Clusters single rows. A new row is normal within `radius_` of a normal core point.

    Features are standardised. The radius is a share of the distance at the knee of the sorted
    distances to each point's k-th neighbour.

    Parameters
    ----------
    settings : LabelSettings
        Uses ``clustering``, ``features`` and ``max_class_rows``.

    References
    ----------
    .. [1] Souza (2025), DBSCAN. See "Learnt methods" in docs/methods/labels.md.
    """

    diagnostics_: dict[str, Any]

    def __init__(self, settings: LabelSettings) -> None:
        self.settings = settings

    def fit(self, examples: pl.DataFrame) -> Self:
        search = GridSearch(self.settings)
        best = search.best(
            "clustering",
            lambda settings: type(self)(settings)._cluster(examples),
            anomalous_f1=lambda model: model._anomalous_f1(examples),
        )
        vars(self).update({name: own for name, own in vars(best).items() if name.endswith("_")})
        self.settings_ = search.settings
        self.diagnostics_ |= search.diagnostics
        return self

    def _anomalous_f1(self, examples: pl.DataFrame) -> float:
        """Score outliers against the rules' stops and underperformance together."""
        rows = examples.with_row_index("row")
        judged = rows.join(self._judge(rows), "row").drop_nulls("target")
        is_case = (judged["target"] != states.NORMAL).to_numpy()
        return call_scores(is_case, judged["is_outlier"].to_numpy())["f1"] or 0.0

    def _cluster(self, examples: pl.DataFrame) -> Self:
        chosen = self.settings.clustering
        wanted = features.SIGNALS if self.settings.features == "signals" else features.BASIC
        self.names_ = features.covered(examples, wanted)
        points = self._training_points(examples)
        if len(points) <= max(chosen.neighbours, chosen.min_samples):
            raise ModelSkipped(f"{len(points)} points are too few to cluster")
        rng = np.random.default_rng(self.settings.random_state)
        points = rng.permutation(points)[: self.settings.max_class_rows]
        self.scaling_ = Scale.of(points)
        points = self.scaling_.apply(points)

        # The nearest point is the point itself.
        distances = np.sort(KDTree(points).query(points, [chosen.neighbours + 1])[0][:, 0])
        self.radius_ = max(chosen.knee_share * float(distances[knee_index(distances)]), 1e-9)
        clusters = DBSCAN(eps=self.radius_, min_samples=chosen.min_samples).fit(points)
        if len(clusters.core_sample_indices_) == 0:
            raise ModelSkipped(
                f"DBSCAN found no cluster of {chosen.min_samples} points; "
                "lower clustering.min_samples or raise clustering.knee_share"
            )
        largest = np.bincount(clusters.labels_[clusters.labels_ >= 0]).argmax()
        self.core_ = clusters.components_[
            clusters.labels_[clusters.core_sample_indices_] == largest
        ]
        outlier_share = float(np.mean(clusters.labels_ != largest))
        self.diagnostics_ = {"radius": self.radius_, "outlier_share": outlier_share}
        return self

    def predict(self, rows: pl.DataFrame) -> pl.DataFrame:
        is_outlier = self._judge(rows.with_row_index("row").with_columns(series=0))
        state = (
            pl.when(~pl.col("is_outlier"))
            .then(pl.lit(states.NORMAL))
            .when(pl.col("is_outlier") & pl.col("is_idle"))
            .then(pl.lit(states.UNAVAILABLE))
            .when("is_outlier")
            .then(pl.lit(states.UNDERPERFORMING))
        )
        judged = rows.with_row_index("row").join(is_outlier, "row", "left", maintain_order="left")
        return judged.select(model_state=state)

    def to_bytes(self) -> bytes:
        return json.dumps(get_state(self, "names_", "scaling_", "radius_", "core_")).encode()

    @classmethod
    def from_bytes(cls, data: bytes, settings: LabelSettings) -> Self:
        model = cls(settings)
        set_state(model, json.loads(data), scaling=Scale, core=np.array)
        return model

    def _training_points(self, examples: pl.DataFrame) -> Floats:
        return features.matrix(examples.drop_nulls(self.names_), self.names_)

    def _judge(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Give `is_outlier` for each `row` that can be judged."""
        complete = rows.drop_nulls(self.names_)
        is_outlier = self._is_outlier(features.matrix(complete, self.names_))
        return complete.select("row", is_outlier=is_outlier)

    def _is_outlier(self, points: Floats) -> Mask:
        distances, _ = KDTree(self.core_).query(self.scaling_.apply(points))
        return np.asarray(distances > self.radius_)


class WindowedDbscan(Dbscan):
    """Clusters six-hour windows. A row is an outlier when most of its windows are.

    References
    ----------
    .. [1] Souza (2025), windowed DBSCAN. See "Learnt methods" in docs/methods/labels.md.
    """

    def _training_points(self, examples: pl.DataFrame) -> Floats:
        return self._windows(examples).drop("series", "window").to_numpy()

    def _judge(self, rows: pl.DataFrame) -> pl.DataFrame:
        windows = self._windows(rows)
        is_outlier = self._is_outlier(windows.drop("series", "window").to_numpy())
        return (
            in_windows(rows.select("row", "series", "ts"))
            .join(windows.select("series", "window", is_outlier=is_outlier), ["series", "window"])
            .group_by("row")
            .agg(pl.col("is_outlier").mean() > 0.5)
        )

    def _windows(self, rows: pl.DataFrame) -> pl.DataFrame:
        return window_statistics(rows, self.names_, self.settings.clustering.window_statistics)


def in_windows(rows: pl.DataFrame) -> pl.DataFrame:
    """Repeat each row once for every `window` (its start in seconds) that holds it."""
    time_s = pl.col("ts").dt.epoch("s")
    starts_s = [time_s - time_s % STEP_S - back_s for back_s in range(0, WINDOW_S, STEP_S)]
    return (
        pl.concat(rows.with_columns(window=start_s) for start_s in starts_s)
        .with_columns(position=(time_s - pl.col("window")) / WINDOW_S)
        .sort("series", "window", "ts")
    )


def window_statistics(rows: pl.DataFrame, signals: list[str], group: int) -> pl.DataFrame:
    """One row per `series` and `window` with five hours or more of complete rows.

    Group 1 holds each signal's mean and population deviation; 2 adds the slope,
    intercept and correlation of its trend; 3 adds its minimum and maximum, and where
    each first and last occurs. Time is measured in fractions of the window.

    Parameters
    ----------
    rows : polars.DataFrame
        ``series``, ``ts``, ``interval_s`` and the signals.
    signals : list[str]
        The columns to sum up, each in its own unit.
    group : int
        1, 2 or 3.

    References
    ----------
    .. [1] Souza (2025), the three groups of window statistics.
    """
    return (
        in_windows(rows.drop_nulls(signals).select("series", "ts", "interval_s", *signals))
        .filter(pl.col("interval_s").sum().over("series", "window") >= MIN_VALID_S)
        .group_by("series", "window", maintain_order=True)
        .agg(
            statistic.alias(f"{signal}_{name}")
            for signal in signals
            for name, statistic in _statistics(pl.col(signal), group).items()
        )
    )


def _statistics(value: pl.Expr, group: int) -> dict[str, pl.Expr]:
    position = pl.col("position")
    statistics = {"mean": value.mean(), "deviation": value.std(ddof=0)}
    if group >= 2:
        slope = pl.cov(position, value) / position.var()
        statistics |= {
            "slope": slope,
            "intercept": value.mean() - slope * position.mean(),
            "correlation": pl.when(value.max() > value.min())
            .then(pl.corr(position, value))
            .otherwise(0.0),
        }
    if group >= 3:
        for name, extreme in {"min": value.min(), "max": value.max()}.items():
            reached_at = position.filter(value == extreme)
            statistics |= {
                name: extreme,
                f"first_{name}": reached_at.min(),
                f"last_{name}": reached_at.max(),
            }
    return statistics
