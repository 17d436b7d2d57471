"""Carries a home's local tables over to its cluster, the first time the cluster is used."""

from shared.home import Home
from shared.lake.connection import attach_local, catalog_file, connect
from shared.lake.quoting import qualified
from shared.lake.schema import FILE_LAYOUT


def move_to_cluster(home: Home) -> None:
    """Copy every table in one commit. The local lake stays as it was. Hold the commit lock."""
    with connect(home) as connection:
        is_empty = not connection.execute(
            "FROM duckdb_tables() WHERE database_name = 'lake'"
        ).fetchall()
        if is_empty and catalog_file(home).exists():
            attach_local(connection, home, "local_lake", read_only=True)
            connection.begin()
            connection.execute("COPY FROM DATABASE local_lake TO lake (SCHEMA)")
            interval_tables = connection.execute(
                "SELECT schema_name || '.' || table_name FROM duckdb_columns() "
                "WHERE database_name = 'local_lake' AND column_name IN ('site', 'day', 'ts') "
                "AND schema_name NOT IN ('staging', 'marts') GROUP BY ALL HAVING count(*) = 3"
            ).fetchall()
            for (name,) in interval_tables:
                connection.execute(f"ALTER TABLE {qualified(name)} SET {FILE_LAYOUT}")
            connection.execute("COPY FROM DATABASE local_lake TO lake (DATA)")
            connection.commit()
