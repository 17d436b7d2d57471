"""Keeps a backfill to the days that were chosen for it, and moves it on promptly.

Dagster follows the chosen days downstream. A day leads to its turbine's model, and the model to
every day of the calendar, so one day would become thousands, on whichever assets Dagster happens
to visit after the model. Should a model really change, the sensor rescores the other days.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from operator import or_
from typing import Any

import dagster as dg
from dagster._core.definitions.assets.graph.asset_graph_subset import AssetGraphSubset
from dagster._core.definitions.assets.graph.base_asset_graph import BaseAssetGraph
from dagster._core.definitions.partitions.subset import PartitionsSubset
from dagster._core.instance import InstanceRef

# Dagster has no setting for it, and waits 30 s before each layer of assets.
BACKFILL_TICK_S = 5

_follow_widely = BaseAssetGraph.bfs_filter_subsets


def _follow_downstream(
    graph: BaseAssetGraph[Any],
    is_selected: Callable[[dg.AssetKey, PartitionsSubset | None], bool],
    start: AssetGraphSubset,
) -> AssetGraphSubset:
    """Give assets partitioned like the first its partitions, and the rest what follows from it."""
    (first,) = start.asset_keys
    if not graph.get(first).is_partitioned:
        return _follow_widely(graph, is_selected, start)
    subsets = {first: start.get_partitions_subset(first)}
    unpartitioned: set[dg.AssetKey] = set()
    for node in map(graph.get, graph.toposorted_asset_keys):
        parents = node.parent_keys & (subsets.keys() | unpartitioned)
        if not (parents and is_selected(node.key, None)):
            continue
        if not node.is_partitioned:
            unpartitioned.add(node.key)
        elif node.partitions_def == graph.get(first).partitions_def:
            subsets[node.key] = subsets[first]
        elif parents & unpartitioned:
            subsets[node.key] = node.partitions_def.subset_with_all_partitions()
        else:
            following = (_child_subset(graph, own, subsets[own], node.key) for own in parents)
            subsets[node.key] = reduce(or_, following)
    return start._replace(
        partitions_subsets_by_asset_key=subsets, non_partitioned_asset_keys=unpartitioned
    )


def _child_subset(
    graph: BaseAssetGraph[Any], parent: dg.AssetKey, subset: PartitionsSubset, child: dg.AssetKey
) -> PartitionsSubset:
    return graph.get_partition_mapping(child, parent).get_downstream_partitions_for_partitions(
        subset, graph.get(parent).partitions_def, graph.get(child).partitions_def
    )


class BackfillingInstance(dg.DagsterInstance):
    """The webserver and the daemon, which run backfills, load nothing of ours but the instance."""

    def __init__(self, **parts: Any) -> None:
        super().__init__(**parts)
        BaseAssetGraph.bfs_filter_subsets = _follow_downstream  # type: ignore[method-assign, assignment]

    def get_backfill_settings(self) -> Mapping[str, Any]:
        # Only the daemon asks, just before it starts its loop.
        from dagster._daemon import controller

        controller.DEFAULT_DAEMON_INTERVAL_SECONDS = BACKFILL_TICK_S
        return super().get_backfill_settings()

    @staticmethod
    def config_schema() -> Mapping[str, dg.Field]:
        return {}

    config_defaults = staticmethod(InstanceRef.config_defaults)
