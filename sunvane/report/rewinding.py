"""Works out the findings as they stood on an earlier day, with the marts' own SQL."""

from datetime import date
from pathlib import Path

import duckdb

from dbt_like_sql.loader import load_project
from shared.lake.quoting import literal, qualified

CUTS = Path(__file__).parent / "queries" / "rewound"
# In the order that they read each other.
MARTS = ("units", "alarms", "findings", "attention")


def set_clock(connection: duckdb.DuckDBPyConnection, day: date | None) -> None:
    """Give the connection ``temp.<mart>_then`` for each of `MARTS`; with no day, as they are now.

    Tables with a ``day`` are cut there. Those of episodes have a file that reopens the later ones.
    """
    if day is None:
        for name in MARTS:
            connection.execute(f"CREATE OR REPLACE TEMP TABLE {name}_then AS FROM marts.{name}")
        return
    project, until = load_project(None), f"{literal(day)}::date"

    def relation(reference: str) -> str:
        model = project.models.get(reference)
        if reference in MARTS:
            return f"temp.{reference}_then"
        if model and model.is_inlined:
            return f"({model.render(relation)})"
        if (cut := CUTS / f"{project.full_name(reference)}.sql").exists():
            return f"({cut.read_text('utf-8').replace('$day', until)})"
        table = qualified(project.full_name(reference))
        has_days = "day" in connection.sql(f"FROM {table}").columns
        return f"(FROM {table} WHERE day <= {until})" if has_days else table

    for name in MARTS:
        sql = project.models[name].render(relation)
        connection.execute(f"CREATE OR REPLACE TEMP TABLE {name}_then AS\n{sql}")
