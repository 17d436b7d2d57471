"""Solar-tracker methods and the steps that turn them into assets."""

import shared.moved  # noqa: F401
