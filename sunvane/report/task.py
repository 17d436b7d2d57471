"""The ``publish.report`` asset."""

from collections.abc import Sequence

from shared.home import Home
from shared.lake.effort import full_effort
from shared.lake.store import Lake
from shared.pipeline.step import Task
from shared.settings.platform import PlatformSettings
from sunvane.report.selection import Selection
from wind_assets.evaluation.tables import EVALUATIONS

REPORT = "publish.report"
URL_VARIABLE = "SUNVANE_REPORT_URL"


def report_task(home: Home, upstream: Sequence[str]) -> Task:
    """Declare the whole fleet's report, which follows the assets named in ``upstream``."""
    path = Selection().path_in(home)

    def run(lake: Lake, settings: PlatformSettings) -> dict[str, object]:
        from sunvane.report.writing import write_report

        with full_effort(lake.connection, plan_joins=False):
            write_report(lake.connection, Selection(), path, home.lake / "report_parts")
        return {"path": str(path), "size_mb": round(path.stat().st_size / 1e6, 1)}

    return Task(
        REPORT,
        f"`reports/{path.name}`: what needs attention, with a page for each site and unit.",
        inputs=tuple(upstream),
        also_follows=(EVALUATIONS.name,),
        run=run,
        output=path,
    )
