"""How hard DuckDB tries. A run has hundreds of simple statements, and a few that join many tables.

DuckLake makes several catalog queries for each statement, which is most of what a simple one costs.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

# In DuckDB 1.5, this rewrite of `row_number() = 1` drops rows or crashes where the order is null.
UNSOUND = "top_n_window_elimination"
SKIP_UNSOUND = f"SET disabled_optimizers = '{UNSOUND}'"
# Both ask for every column's statistics, and for an empty table each answer is a catalog query.
SKIP_JOIN_PLANNING = f"SET disabled_optimizers = 'join_order,statistics_propagation,{UNSOUND}'"
# Waking other threads for each catalog query takes longer than they save on a batch's rows.
ONE_THREAD = "SET threads = 1"


@contextmanager
def full_effort(
    connection: duckdb.DuckDBPyConnection, *, plan_joins: bool = True
) -> Iterator[None]:
    """Use every core for a while. Not for use inside a transaction.

    Our own SQL writes its joins in a good order, and takes twice as long with ``plan_joins``.
    """
    current = "SELECT current_setting('threads'), current_setting('disabled_optimizers')"
    ((threads, disabled),) = connection.execute(current).fetchall()
    connection.execute(f"RESET threads; {SKIP_UNSOUND if plan_joins else SKIP_JOIN_PLANNING}")
    try:
        yield
    finally:
        connection.execute(f"SET threads = {threads}; SET disabled_optimizers = '{disabled}'")
