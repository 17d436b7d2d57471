"""``sunvane demo``: writes the demo's sites, runs them, and shows what needs attention."""

import os
from pathlib import Path

from shared.home import HOME_VARIABLE, Home
from shared.lake.store import Lake
from sunvane.cli.output import say
from sunvane.cli.running import run_and_summarise, suggest_next
from sunvane.demo.la_haute_borne import CREDIT
from sunvane.demo.sites import REAL_FARM, write_demo
from sunvane.report.selection import Selection

DEMO_FOLDER = "sunvane-demo"
ATTENTION = "marts.attention"
STYLE_OF_SEVERITY = {"high": "bold", "low": "dim"}


def run_demo(folder: Path | None, *, simulated_only: bool) -> bool:
    home = Home.locate(folder or os.environ.get(HOME_VARIABLE) or DEMO_FOLDER)
    write_demo(home, say, simulated_only=simulated_only)
    if (home.inbox / REAL_FARM).exists():
        say(CREDIT, "dim")
    is_ok = run_and_summarise(home)
    suggest_next(home)
    show_attention(home)
    return is_ok


def show_attention(home: Home) -> None:
    """Print the attention list, then where the report is."""
    with Lake(home) as lake:
        if not lake.has_table(ATTENTION):
            return
        items = lake.query(f"FROM {ATTENTION} ORDER BY rank").to_dicts()
        real = lake.query(
            "FROM marts.findings WHERE NOT is_simulated ORDER BY lost_energy_mwh DESC LIMIT 8"
        ).to_dicts()
    for heading, listed in (
        ("What needs attention", items),
        ("What cost most at the real farm", real),
    ):
        if listed:
            say(f"\n{heading}:", "bold")
        for item in listed:
            where = " ".join(dict.fromkeys([item["site"], item["unit"]]))
            where += " (simulated)" * item["is_simulated"]
            text = f"  {item['id']}  {item['severity']:<6}  {where}: {item['summary']}"
            say(text, STYLE_OF_SEVERITY.get(item["severity"]))
    if (report := Selection().path_in(home)).exists():
        say(f"\nOpen the report in a browser: {report}", "bold")
