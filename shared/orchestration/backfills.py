"""Keeps a backfill to the days that were chosen for it, and moves it on promptly.

Dagster follows the chosen days downstream. A day leads to its turbine's model, and the model to
every day of the calendar, so one day would become thousands, on whichever assets Dagster happens
to visit after the model. Should a model really change, the sensor rescores the other days.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import or_
from typing import Any

import dagster as dg
from dagster._core.definitions.assets.graph.base_asset_graph import BaseAssetGraph
from dagster._core.definitions.partitions.context import partition_loading_context
from dagster._core.definitions.partitions.subset import PartitionsSubset
from dagster._core.execution.asset_backfill import AssetBackfillData
from dagster._core.instance import InstanceRef

Subsets = Mapping[dg.AssetKey, PartitionsSubset]

# Dagster has no setting for it, and waits 30 s before each layer of assets.
BACKFILL_TICK_S = 5

_plan_widely = AssetBackfillData.from_asset_partitions


def _plan(
    asset_graph: BaseAssetGraph[Any], partition_names: Sequence[str] | None, **request: Any
) -> AssetBackfillData:
    plan = _plan_widely(asset_graph, partition_names, **request)
    if partition_names is None:
        return plan
    target = plan.target_subset
    with partition_loading_context(
        plan.backfill_start_datetime, request["dynamic_partitions_store"]
    ):
        subsets = _narrowed(asset_graph, target.partitions_subsets_by_asset_key)
    return plan._replace(target_subset=target._replace(partitions_subsets_by_asset_key=subsets))


def _narrowed(graph: BaseAssetGraph[Any], wide: Subsets) -> Subsets:
    """Give assets partitioned like the first its partitions, and the rest what follows from it."""
    nodes = [graph.get(key) for key in graph.toposorted_asset_keys if key in wide]
    subsets: dict[dg.AssetKey, PartitionsSubset] = {}
    for node in nodes:
        if node.partitions_def == nodes[0].partitions_def:
            subsets[node.key] = wide[nodes[0].key]
            continue
        following = [
            graph.get_partition_mapping(node.key, parent).get_downstream_partitions_for_partitions(
                subsets[parent], graph.get(parent).partitions_def, node.partitions_def
            )
            for parent in node.parent_keys & subsets.keys()
        ]
        subsets[node.key] = reduce(or_, following)
    return subsets


class BackfillingInstance(dg.DagsterInstance):
    """The webserver and the daemon, which run backfills, load nothing of ours but the instance."""

    def __init__(self, **parts: Any) -> None:
        super().__init__(**parts)
        AssetBackfillData.from_asset_partitions = _plan  # type: ignore[method-assign, assignment]

    def get_backfill_settings(self) -> Mapping[str, Any]:
        # Only the daemon asks, just before it starts its loop.
        from dagster._daemon import controller

        controller.DEFAULT_DAEMON_INTERVAL_SECONDS = BACKFILL_TICK_S
        return super().get_backfill_settings()

    @staticmethod
    def config_schema() -> Mapping[str, dg.Field]:
        return {}

    config_defaults = staticmethod(InstanceRef.config_defaults)
