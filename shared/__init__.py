"""What wind and PV both use: settings, reading files, the lake and the Dagster plumbing."""

import shared.moved  # noqa: F401
