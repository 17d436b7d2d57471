"""Each site's roster, from ``ops.files``, and whether a file was read with the current one."""

import json
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from shared.pipeline.hashing import digest
from shared.reading.roster import Roster, gather_roster

Record = Mapping[str, Any]


@lru_cache(maxsize=4096)
def _units(stored: str | None) -> tuple[str, ...]:
    return tuple(json.loads(stored or "[]"))


class Rosters:
    """The rosters that follow from some rows of ``ops.files``."""

    def __init__(self, records: Iterable[Record]) -> None:
        by_site: dict[str, list[Record]] = {}
        for record in sorted(records, key=lambda record: record["arrival"]):
            if record["units"] is not None and record["folder"] == "scada":
                by_site.setdefault(record["site"], []).append(record)
        self._rosters = {
            site: gather_roster((_units(r["units"]), r["first_day"], r["last_day"]) for r in own)
            for site, own in by_site.items()
        }
        self._digests: dict[tuple[object, ...], int] = {}

    def of(self, site: str | None) -> Roster:
        return self._rosters.get(site or "", Roster())

    def digest_for(self, record: Record) -> int:
        """Digest what a file's reading rests on: the whole roster, or its own units' names."""
        key = record.get("site"), record.get("needs_roster"), record.get("units")
        if key not in self._digests:
            roster = self.of(key[0])
            if key[1]:
                self._digests[key] = digest(sorted(roster.spellings.items()), roster.has_weather)
            else:
                self._digests[key] = digest([roster.spellings.get(n, n) for n in _units(key[2])])
        return self._digests[key]
