"""A site's settings while they are being worked out, and their place in sunvane.toml."""

import sys
import tomllib
from collections.abc import Iterator, Mapping, MutableMapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from shared.errors import SettingsError
from shared.home import write_atomically
from shared.settings.reading import read_text
from sunvane.add.questions import Question

Key = tuple[str, ...]

GIVEN = "given"


@dataclass
class Draft:
    """One site's keys, with the reason for each that is new.

    Attributes
    ----------
    unanswered
        Questions that could not be put, for want of a terminal.
    warnings
        Guesses that the user should look at.
    """

    values: dict[str, Any] = field(default_factory=dict)
    reasons: dict[Key, str] = field(default_factory=dict)
    unanswered: list[Question] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def get(self, *key: str) -> Any:
        """Return a key's value, or None."""
        value: Any = self.values
        for part in key:
            value = value.get(part) if isinstance(value, Mapping) else None
        return value

    def put(self, key: Key, value: object, reason: str) -> None:
        """Set a key, whatever it was."""
        table = self.values
        for part in key[:-1]:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise SettingsError(f"{'.'.join(key)} cannot be set: {part} is not a table.")
        table[key[-1]] = value
        self.reasons[key] = reason

    def offer(self, key: Key, value: object, reason: str) -> None:
        """Set a key, unless the user has."""
        if self.get(*key) is None:
            self.put(key, value, reason)

    def ask(self, key: Key, question: Question) -> None:
        """Ask for a key that is unset. With nobody to ask, note it and use the stand-in."""
        if self.get(*key) is not None:
            return
        if is_interactive():
            self.put(key, question.answer(), GIVEN)
        else:
            self.unanswered.append(question)
            self.put(key, question.likely or question.stand_in, "")

    def require_answers(self) -> None:
        """Stop, naming their flags, if there are questions that nobody has answered."""
        if self.unanswered:
            lines = dict.fromkeys(ask.line for ask in self.unanswered)
            opening = "Nothing was added, as the files cannot tell this. Run it again with:"
            raise SettingsError("\n  ".join([opening, *lines]))

    def with_defaults(self, defaults: Mapping[str, Any]) -> dict[str, Any]:
        """Return the keys laid over some defaults."""
        return {**defaults, **deepcopy(self.values)}

    def changes(self) -> Iterator[tuple[Key, Any, str]]:
        """Yield each new key with its value and reason, plain keys before tables."""
        for key in sorted(self.reasons, key=lambda key: (len(key), key[:-1])):
            yield key, self.get(*key), self.reasons[key]


def is_interactive() -> bool:
    """Tell whether someone is there to answer questions."""
    return sys.stdin.isatty() and sys.stdout.isatty()


def toml_value(text: str) -> Any:
    """Read a typed value as TOML if it is a number, date or list, else as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def read_document(path: Path) -> tomlkit.TOMLDocument:
    """Parse sunvane.toml with its comments and layout."""
    try:
        return tomlkit.parse(read_text(path) if path.exists() else "")
    except TOMLKitError as error:
        raise SettingsError(f"{path} cannot be read as TOML: {error}.") from error


def write_draft(path: Path, site_key: Key, draft: Draft) -> None:
    """Add a draft's new keys to sunvane.toml, each guess with its reason as a comment."""
    document = read_document(path)
    is_new = site_key[1] not in document.get(site_key[0], {})
    # A new site goes at the end as text, so that no comment is parted from its table.
    is_appended = is_new and not isinstance(document.get(site_key[0]), InlineTable)
    target = tomlkit.document() if is_appended else document
    for key, value, reason in draft.changes():
        table: MutableMapping[str, Any] = target
        for part in (*site_key, *key[:-1]):
            if part not in table:
                is_inline = isinstance(table, InlineTable)
                table[part] = tomlkit.inline_table() if is_inline else tomlkit.table()
            table = table[part]
        item = tomlkit.item(value)
        if reason != GIVEN and not isinstance(table, InlineTable):
            item.comment(reason)
        table[key[-1]] = item
    text = tomlkit.dumps(target)
    if is_appended:
        text = f"{tomlkit.dumps(document).rstrip()}\n\n{text}".lstrip("\n")
    write_atomically(path, text)
