"""DBSCAN on rows and on windows: the largest cluster is normal, all else is an outlier.

Clusters cannot tell a stop from a curtailment. An outlier is called unavailable
if it produced nothing, and underperforming otherwise.
"""

import json
from dataclasses import asdict
from typing import Self

import numpy as np
import polars as pl
from scipy.spatial import KDTree
from sklearn.cluster import DBSCAN

from shared.arrays import Floats, Mask
from shared.errors import ModelSkipped
from shared.statistics import Scale
from wind_assets.labels import features, states
from wind_assets.labels.models.windows import in_windows, window_statistics
from wind_assets.labels.settings import LabelSettings


def knee_index(sorted_distances: Floats) -> int:
    """Where a convex, increasing curve lies furthest below its chord (Kneedle)."""
    chord = np.linspace(sorted_distances[0], sorted_distances[-1], len(sorted_distances))
    return int(np.argmax(chord - sorted_distances))


class Dbscan:
    """Clusters single rows. A new row is normal within `radius_` of a normal core point."""

    def __init__(self, settings: LabelSettings) -> None:
        self.settings = settings

    def fit(self, examples: pl.DataFrame) -> Self:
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
        stored = {
            "names": self.names_,
            "scaling": asdict(self.scaling_),
            "radius": self.radius_,
            "core": self.core_.tolist(),
        }
        return json.dumps(stored).encode()

    @classmethod
    def from_bytes(cls, data: bytes, settings: LabelSettings) -> Self:
        stored = json.loads(data)
        model = cls(settings)
        model.names_, model.radius_ = stored["names"], stored["radius"]
        model.scaling_, model.core_ = Scale(**stored["scaling"]), np.array(stored["core"])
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
    """Clusters six-hour windows. A row is an outlier when most of its windows are."""

    def _training_points(self, examples: pl.DataFrame) -> Floats:
        return self._windows(examples).drop("series", "window").to_numpy()

    def _judge(self, rows: pl.DataFrame) -> pl.DataFrame:
        windows = self._windows(rows)
        is_outlier = self._is_outlier(windows.drop("series", "window").to_numpy())
        return (
            in_windows(rows.select("row", "series", "ts"))
            .join(windows.select("window", is_outlier=is_outlier), "window")
            .group_by("row")
            .agg(pl.col("is_outlier").mean() > 0.5)
        )

    def _windows(self, rows: pl.DataFrame) -> pl.DataFrame:
        return window_statistics(rows, self.names_, self.settings.clustering.window_statistics)
