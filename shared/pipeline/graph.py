"""The whole pipeline of one home: every step and task, in an order that can be run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from shared.home import Home
from shared.lake.schema import Table
from shared.lake.store import Lake
from shared.pipeline.checkpoints import CHECKPOINTS
from shared.pipeline.files import COVERAGE, FILES
from shared.pipeline.ledger import PARTITIONS
from shared.pipeline.step import Domain, Step, Task
from shared.settings.platform import PlatformSettings


@dataclass(frozen=True)
class Pipeline:
    """Steps and tasks are listed upstream first.

    Settings are loaded anew for every run and sensor tick, so an edit needs no restart.
    ``builder`` is the importable function that gives it from a home. Other processes need that.
    ``report_url`` is where the UI's links lead.
    """

    home: Home
    steps: Sequence[Step]
    tasks: Sequence[Task]
    load_settings: Callable[[], PlatformSettings]
    other_tables: Sequence[Table] = ()
    builder: Callable[[Home], "Pipeline"] | None = None
    report_url: str | None = None

    @property
    def domains(self) -> list[Domain]:
        return list(dict.fromkeys(step.domain for step in self.steps))

    @property
    def tables(self) -> list[Table]:
        return all_tables(self.steps, self.other_tables)

    def open_lake(self) -> Lake:
        """Open the lake, with every declared table in place."""
        lake = Lake(self.home.open())
        lake.ensure(self.tables)
        return lake


def all_tables(steps: Sequence[Step], others: Sequence[Table]) -> list[Table]:
    return [*assets_by_table(steps), COVERAGE, PARTITIONS, CHECKPOINTS, *others]


def assets_by_table(steps: Sequence[Step]) -> dict[Table, str]:
    """Name the asset that writes each table."""
    from_files = [source.table for step in steps for source in step.domain.sources]
    return dict.fromkeys([FILES, *from_files], FILES.name) | {
        table: step.name for step in steps for table in step.tables
    }
