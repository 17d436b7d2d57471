"""Errors whose message is written for the user, and is shown without a traceback."""

import difflib
from collections.abc import Iterable


class UserError(Exception):
    """Something the user can put right. The message names the file, the place and the fix."""


class SettingsError(UserError):
    """The settings or the home cannot be used, so nothing can run."""


class ModelSkipped(Exception):
    """A model cannot be fitted on this data. The message is the reason users will read."""


def describe_error(error: BaseException) -> str:
    """Give a user's mistake as it is, and anything else with its type."""
    text = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
    return text[:2000]


def nearest(name: str, candidates: Iterable[str]) -> str | None:
    """Return the candidate spelt most like ``name``, ignoring case; None if there is none."""
    by_folded = {candidate.casefold(): candidate for candidate in candidates}
    matches = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0)
    return by_folded[matches[0]] if matches else None


def reraise_interrupt(error: BaseException) -> None:
    """Raise the Ctrl-C or Terminate behind an error: DuckDB reports one as a RuntimeError."""
    if isinstance(error, RuntimeError) and not isinstance(error.__cause__, Exception | None):
        raise error.__cause__
