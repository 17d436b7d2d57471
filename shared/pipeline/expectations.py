"""Great Expectations suites, wrapped as checks of a step.

Great Expectations takes seconds to import and cannot read polars. So polars looks for offenders
first, and the suite is run only if there are any, on the columns that it names.
"""

import logging
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import polars as pl

from shared.lake.schema import Table
from shared.pipeline.step import Check, Verdict

EXAMPLES_SHOWN = 10


@dataclass(frozen=True)
class Expectation:
    """A Great Expectations class by name, its arguments, and what a failure means."""

    type: str
    arguments: Mapping[str, Any]
    failure: str

    @property
    def columns(self) -> list[str]:
        return list(self.arguments.get("column_list") or [self.arguments["column"]])

    def may_fail(self, rows: pl.DataFrame) -> bool:
        """False only if it surely holds."""
        value, given = pl.col(self.columns[0]), self.arguments
        offends = {
            "ExpectCompoundColumnsToBeUnique": pl.struct(self.columns).hash().n_unique() < pl.len(),
            "ExpectColumnValuesToNotBeNull": value.is_null(),
            "ExpectColumnValuesToBeInSet": ~value.is_in(given.get("value_set", [])),
            "ExpectColumnValuesToBeBetween": ~value.is_between(
                given.get("min_value", -math.inf), given.get("max_value", math.inf)
            ),
        }
        return bool(rows.select(offends.get(self.type, pl.lit(True)).any()).item())


def between(column: str, failure: str, **bounds: float) -> Expectation:
    """Expect every value that is not null within ``min_value`` and ``max_value``."""
    return Expectation("ExpectColumnValuesToBeBetween", {"column": column, **bounds}, failure)


def contract_check(table: Table, *more: Expectation) -> Check:
    """Make a table's declaration into a check that keeps breaching rows out of the lake."""
    suite = [
        Expectation(
            "ExpectCompoundColumnsToBeUnique",
            {"column_list": list(table.key)},
            f"share their {', '.join(table.key)}",
        ),
        *more,
    ]
    for column in table.columns:
        named = {"column": column.name}
        if column.is_required:
            suite.append(Expectation("ExpectColumnValuesToNotBeNull", named, f"lack {column.name}"))
        if column.choices:
            allowed = named | {"value_set": list(column.choices)}
            failure = f"have an unknown {column.name}"
            suite.append(Expectation("ExpectColumnValuesToBeInSet", allowed, failure))
    return Check(
        "contract",
        "Keys are unique and required columns are filled. A breach blocks everything downstream.",
        table,
        lambda rows: validate(rows, suite, table.key, "rows"),
        is_blocking=True,
    )


def quality_check(table: Table, description: str, *suite: Expectation) -> Check:
    """Make a check on a table of daily figures that warns of poor data and stops nothing."""
    return Check(
        "data_quality", description, table, lambda rows: validate(rows, suite, table.key, "days")
    )


def validate(
    rows: pl.DataFrame, suite: Sequence[Expectation], key: Sequence[str], noun: str
) -> Verdict:
    """Run a suite in one validation, and name the first rows that fail by their ``key``."""
    columns = dict.fromkeys(name for expectation in suite for name in expectation.columns)
    problems, examples = [], []
    is_doubtful = any(expectation.may_fail(rows) for expectation in suite)
    for result in _run_suite(rows.select(list(columns)), suite) if is_doubtful else ():
        if result.success:
            continue
        expectation = suite[result.expectation_config.meta["position"]]
        if "unexpected_count" not in result.result:
            raise RuntimeError(f"{expectation.type} could not be run: {result.exception_info}")
        problems.append(f"{result.result['unexpected_count']:,} {noun} {expectation.failure}")
        failing = rows[result.result["partial_unexpected_index_list"][:EXAMPLES_SHOWN]]
        examples += [" ".join(map(str, row)) for row in failing.select(key).rows()]
    if problems:
        summary = f"Of {rows.height:,} {noun}, {'; '.join(problems)}."
        return Verdict(False, summary, {"examples": "; ".join(examples)})
    return Verdict(True, f"{rows.height:,} {noun} meet {len(suite)} expectations.")


def _run_suite(rows: pl.DataFrame, suite: Sequence[Expectation]) -> Sequence[Any]:
    batch = _batch_definition().get_batch({"dataframe": rows.to_pandas()})
    import great_expectations as gx

    expectations = [
        getattr(gx.expectations, expectation.type)(**expectation.arguments, meta={"position": at})
        for at, expectation in enumerate(suite)
    ]
    results: Sequence[Any] = batch.validate(
        gx.ExpectationSuite("suite", expectations=expectations)
    ).results
    return results


@cache
def _batch_definition() -> Any:
    """Load Great Expectations, and set up the one context that all validations share."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    with warnings.catch_warnings():
        # It warns about its own dependencies' deprecations while it loads.
        warnings.simplefilter("ignore")
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("sunvane").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")
