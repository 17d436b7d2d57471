"""``sunvane evaluate``: runs a subject's comparison on each wind site, prints it and stores it."""

from collections.abc import Sequence

import polars as pl

from shared.errors import ModelSkipped, UserError, nearest
from shared.home import Home
from shared.pipeline.staleness import Staleness
from shared.pipeline.work import SiteReader
from sunvane.assembly import build_pipeline
from sunvane.cli.output import progress_bars, say, show_table
from sunvane.running import run
from wind_assets.evaluation.request import SUBJECTS, Findings, Request
from wind_assets.evaluation.tables import EVALUATIONS, store_findings
from wind_assets.intake.steps import WIND


def evaluate_sites(
    home: Home,
    subject: str,
    site: str | None,
    turbines: Sequence[str],
    methods: Sequence[str],
    seed: int,
) -> bool:
    """Evaluate on up-to-date tables, and say whether any site gave results."""
    pipeline = build_pipeline(home)
    settings = pipeline.load_settings()
    with progress_bars():
        run(home.root)
    has_results = False
    with pipeline.open_lake() as lake:
        known = Staleness(lake, settings).spans(WIND)
        known = known.filter(pl.col("site").is_in(list(settings.sites(WIND.name))))
        if known.is_empty():
            raise UserError("There is no wind data to evaluate on. Add some with `sunvane add`.")
        chosen = _only(_only(known, "site", [site] if site else []), "unit", turbines)
        for rows in chosen.partition_by("site"):
            name = rows["site"][0]
            reader = SiteReader(lake, WIND, name, settings.sites(WIND.name)[name])
            say(f"\n{name}{' (simulated)' if reader.settings.simulated else ''}", "bold underline")
            try:
                with progress_bars():
                    request = Request(reader, rows["unit"].to_list(), methods, seed)
                    findings = SUBJECTS[subject](request)
            except (UserError, ModelSkipped) as reason:
                say(f"Not evaluated: {reason}", "yellow")
                continue
            store_findings(lake, name, subject, findings)
            _show(findings)
            has_results = True
    if has_results:
        with progress_bars():
            run(home.root)
        say(f"\nThe figures are in {EVALUATIONS.name}.")
    return has_results


def _only(spans: pl.DataFrame, column: str, names: Sequence[str]) -> pl.DataFrame:
    for name in names:
        if name not in spans[column]:
            what = "wind site" if column == "site" else "turbine"
            raise UserError(
                f"No {what} {name!r} has data. Did you mean {nearest(name, spans[column])!r}?"
            )
    return spans.filter(pl.col(column).is_in(names)) if names else spans


def _show(findings: Sequence[Findings]) -> None:
    for table in findings:
        say(f"\n{table.title}", "bold")
        rounded = table.rows.with_columns(pl.selectors.float().round(3))
        show_table(rounded.columns, rounded.rows())
        if table.note:
            say(table.note, "dim")
