"""Runs users' SQL so that it cannot change the lake or any file.

The engine guards the tables: the lake is attached read-only, and the settings are locked. It has
no such mode for files, and shutting them off would end ``read_csv``. So the text must also be
what the engine's grammar takes for a subquery, and may call only table functions that read.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import duckdb

from shared.errors import UserError
from shared.home import Home
from shared.lake.connection import connect

# Any other is refused, so one that a later DuckDB brings starts out barred. Even on a read-only
# lake, ducklake_cleanup_old_files deletes files and enable_profiling overwrites one.
READING_FUNCTIONS = re.compile(
    r"(read|parquet|duckdb|pragma|test|icu|pg_timezone)_\w+|json_(each|tree)|histogram\w*"
    r"|(sqlite|postgres)_scan|generate_series|glob|query_table|range|repeat\w*|sniff_csv|summary"
    r"|unnest|ducklake_(\w+_snapshot|snapshots|list_files|options|settings|table_\w+)"
)
TABLE_FUNCTIONS = "SELECT function_name FROM duckdb_functions() WHERE function_type = 'table'"
QUOTED_ARGUMENT = re.compile(r"\(\s*'((?:[^']|'')*)'\s*\)")
HARMLESS = "['arrow_lossless_conversion']"
NOT_A_QUERY = "Give one query, such as a SELECT. The lake is read-only here."


@contextmanager
def read_only(home: Home, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """Give a connection to run ``sql`` on, or raise a UserError if it could write.

    It takes no lock, and sees only whole commits. A syntax error is raised as DuckDB's own.
    """
    with connect(home, read_only=True) as connection:
        connection.execute(f"SET allowed_configs = {HARMLESS}; SET lock_configuration = true")
        functions = connection.execute(TABLE_FUNCTIONS).fetchall()
        barred = {name for (name,) in functions if not READING_FUNCTIONS.fullmatch(name)}
        _require_query(sql, barred)
        yield connection


def _require_query(sql: str, barred: Collection[str]) -> None:
    statements = duckdb.extract_statements(sql)
    # PIVOT brings a statement of its own along, which has no text.
    if sum(bool(part.query.strip()) for part in statements) > 1 or not statements:
        raise UserError(NOT_A_QUERY)
    # A PRAGMA that only reads has been rewritten into a SELECT.
    tokens = _tokens(statements[0].query if len(statements) == 1 else sql)
    if not _parses(f"FROM (\n{''.join(_explained(tokens))}\n)"):
        raise UserError(NOT_A_QUERY)
    for position, token in enumerate(tokens):
        name = re.split(r"\W", token.lstrip("\"'").lower())[0]
        if name not in barred or not (call := "".join(tokens[position + 1 :])).startswith("("):
            continue
        if name == "query" and (text := QUOTED_ARGUMENT.match(call)):
            _require_query(text[1].replace("''", "'"), barred)
        else:
            raise UserError(f"{name}() can change the lake or a file. The lake is read-only here.")


def _tokens(sql: str) -> list[str]:
    """Cut the text as the engine does. Each token keeps the space and comments that follow it."""
    # The parser takes some Unicode spaces for plain ones, and offsets count bytes.
    plain = re.sub(r"[^\x00-\x7f]", lambda found: "_" if found[0].isalnum() else " ", sql)
    starts = [start for start, _ in duckdb.tokenize(plain)]
    tokens = [plain[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
    return [token for token in tokens if not token.startswith(";")]


def _explained(tokens: list[str]) -> list[str]:
    """Take off EXPLAIN and its options: EXPLAIN ANALYZE runs the statement that follows."""
    if not re.match(r"(?i)explain\b", tokens[0]):
        return tokens
    rests = (tokens[start:] for start in range(1, len(tokens)))
    return next((rest for rest in rests if _parses("".join(rest))), tokens)


def _parses(sql: str) -> bool:
    try:
        duckdb.extract_statements(sql)
    except duckdb.ParserException:
        return False
    return True
