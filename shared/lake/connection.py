"""Attaches the lake to a DuckDB connection. Light on imports, for ``sunvane sql``."""

import importlib.util
import os
import tempfile
import uuid
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import duckdb

from shared.cluster.membership import cluster_of, moved_marker
from shared.errors import UserError
from shared.home import Home
from shared.lake.effort import SKIP_UNSOUND
from shared.lake.quoting import literal

if TYPE_CHECKING:
    from shared.settings.cluster import ClusterSettings

CATALOG_BUSY_TIMEOUT_MS = 60_000
CATALOG_SCHEMA = "sunvane_lake"
S3_VARIABLES = {
    "KEY_ID": "AWS_ACCESS_KEY_ID",
    "SECRET": "AWS_SECRET_ACCESS_KEY",
    "SESSION_TOKEN": "AWS_SESSION_TOKEN",
    "REGION": "AWS_REGION",
}


def catalog_file(home: Home) -> Path:
    return home.lake / "catalog.sqlite"


def ready_marker(home: Home) -> Path:
    """Give the file that exists once the home's lake has been created."""
    return moved_marker(home) if cluster_of(home) else home.lake / "created"


def data_location(home: Home) -> Path | str:
    """Give the real folder of the lake's Parquet files, or their S3 prefix as text."""
    cluster = cluster_of(home)
    if cluster and cluster.data_url and cluster.data_url.startswith("s3://"):
        return cluster.data_url
    # A cluster never shares the local lake's folder: upkeep would take its files for orphans.
    folder = (cluster.data_url or home.lake / "cluster-data") if cluster else _local_data(home)
    return Path(folder).resolve()


def metadata_schema(home: Home) -> str:
    """Name the schema in which a connection finds DuckLake's own tables."""
    return f"__ducklake_metadata_lake.{CATALOG_SCHEMA if cluster_of(home) else 'main'}"


def _local_data(home: Home) -> Path:
    return (home.lake / "data").resolve()


def connect(home: Home, *, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    """Attach the home's lake as the default database, with no download and UTC as the zone."""
    # The extensions are installed by pip like any other code; checking their signatures
    # again would add a fifth of a second to every connection.
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "allow_unsigned_extensions": True,
            "temp_directory": str(Path(tempfile.gettempdir(), f"sunvane-{uuid.uuid4().hex}")),
        }
    )
    connection.execute("SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false")
    connection.execute(SKIP_UNSOUND)
    _load(connection, "ducklake")
    if cluster := cluster_of(home):
        _attach_cluster(connection, home, cluster, read_only)
    else:
        attach_local(connection, home, "lake", read_only=read_only)
    return connection.execute("USE lake")


def attach_local(
    connection: duckdb.DuckDBPyConnection, home: Home, alias: str, *, read_only: bool
) -> None:
    _load(connection, "sqlite_scanner")
    options = [f"META_BUSY_TIMEOUT {CATALOG_BUSY_TIMEOUT_MS}"]
    options += [] if read_only else ["META_JOURNAL_MODE 'WAL'"]
    catalog = f"sqlite:{catalog_file(home)}"
    _attach(connection, catalog, alias, _local_data(home), options, read_only)


def _attach_cluster(
    connection: duckdb.DuckDBPyConnection, home: Home, cluster: "ClusterSettings", read_only: bool
) -> None:
    _load(connection, "postgres_scanner")
    data = data_location(home)
    if isinstance(data, str):
        _reach_s3(connection, cluster.s3_endpoint_url)
    options = [f"METADATA_SCHEMA '{CATALOG_SCHEMA}'"]
    try:
        _attach(connection, f"postgres:{cluster.postgres_url}", "lake", data, options, read_only)
    except duckdb.IOException as error:
        raise UserError(f"The cluster's lake is out of reach: {error}") from error


def _attach(
    connection: duckdb.DuckDBPyConnection,
    catalog: str,
    alias: str,
    data: Path | str,
    options: list[str],
    read_only: bool,
) -> None:
    # The catalog remembers where its files were; overriding that lets a home move.
    options = [f"DATA_PATH {literal(data)}", "OVERRIDE_DATA_PATH true", *options]
    options.append("READ_ONLY" if read_only else "DATA_INLINING_ROW_LIMIT 0")
    connection.execute(f"ATTACH {literal(f'ducklake:{catalog}')} AS {alias} ({', '.join(options)})")


def _reach_s3(connection: duckdb.DuckDBPyConnection, endpoint_url: str | None) -> None:
    _load(connection, "httpfs")
    values: dict[str, object] = {
        key: os.environ[name] for key, name in S3_VARIABLES.items() if name in os.environ
    }
    if endpoint_url:
        endpoint = urlsplit(endpoint_url)
        values |= {"ENDPOINT": endpoint.netloc, "URL_STYLE": "path"}
        values |= {"USE_SSL": endpoint.scheme == "https"}
    # As parameters, so that no error message can quote them.
    options = "".join(f", {key} ?" for key in values)
    connection.execute(f"CREATE TEMPORARY SECRET (TYPE s3{options})", list(values.values()))


def _load(connection: duckdb.DuckDBPyConnection, name: str) -> None:
    package = importlib.util.find_spec(f"duckdb_extension_{name}")
    if package is None or package.origin is None:
        raise ModuleNotFoundError(f"duckdb-extension-{name} is not installed")
    file = next(Path(package.origin).parent.rglob(f"{name}.duckdb_extension"))
    connection.execute(f"LOAD {literal(file)}")
