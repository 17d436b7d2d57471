"""Quotes names and text for SQL, so that neither is ever taken for code."""

from collections.abc import Iterable


def identifier(name: str) -> str:
    """Quote a name for SQL."""
    return '"' + name.replace('"', '""') + '"'


def qualified(name: str) -> str:
    """Quote a ``schema.table`` name for SQL."""
    return ".".join(identifier(part) for part in name.split(".", 1))


def literal(text: object) -> str:
    """Quote a value as text. A statement with parameters takes DuckLake twice as long to plan."""
    return "'" + str(text).replace("'", "''") + "'"


def literals(texts: Iterable[object]) -> str:
    """Quote texts as the list that follows ``IN``."""
    return f"({', '.join(map(literal, texts))})"
