"""The thin top: Dagster definitions, the command line, the demo and the report."""

import shared.moved  # noqa: F401
