"""Lost energy on La Haute Borne (ENGIE, Etalab Open Licence 2.0): `python -m benchmarks.losses`.

One site is the farm as it is, held against the operator's own books. In a copy, turbines go dark
for ten days at a time: simulated, with their wind blanked and their power zeroed.
"""

import tempfile
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import tomlkit

from benchmarks.datasets import la_haute_borne_csv
from benchmarks.printing import markdown_tables
from sunvane.api import query, run
from sunvane.demo import la_haute_borne

BOOKS = "plant_data.csv", "90540f7cee247e244b0997864c9f361195a054b582495e8b13ae9e91b3383be1"
TURBINES = ("R80711", "R80721", "R80736", "R80790")
DARK = [(TURBINES[n % 4], date(2015, n + 1, 10)) for n in range(12)]
DARK_FOR = timedelta(days=9)


def darkened(rows: pl.DataFrame) -> pl.DataFrame:
    day = pl.col("Date_time").str.to_datetime("%Y-%m-%dT%H:%M:%S%:z").dt.date()
    is_dark = pl.any_horizontal(
        (pl.col("Wind_turbine_name") == name) & day.is_between(first, first + DARK_FOR)
        for name, first in DARK
    )
    return rows.with_columns(
        pl.when(~is_dark).then("Ws_avg"), P_avg=pl.when(is_dark).then(0).otherwise("P_avg")
    )


def against_the_books(home: Path) -> pl.DataFrame:
    name, sha256 = BOOKS
    books = pl.read_csv(
        la_haute_borne.fetch_member(la_haute_borne.cached_csv().with_name(name), sha256)
    )
    booked = books.group_by(month=pl.col("time_utc").str.head(7)).agg(
        booked=(pl.sum("availability_kwh") + pl.sum("curtailment_kwh")) / 1000,
        booked_curtailed=pl.sum("curtailment_kwh") / 1000,
    )
    found = query(
        "SELECT strftime(month, '%Y-%m') AS month, lost_energy_mwh AS found, "
        "lost_icing_mwh AS icing, lost_grid_mwh AS grid, lost_curtailed_mwh AS curtailed, "
        "at_stake_mwh AS at_stake FROM marts.site_monthly WHERE site = 'real'",
        home,
    )
    months = booked.join(found, "month").sort("month")
    return pl.concat([months, months.sum().with_columns(month=pl.lit("all"))])


def dark_spells(home: Path) -> pl.DataFrame:
    days = query("FROM marts.turbine_daily", home)
    rows = []
    for name, first in DARK:
        spell = days.filter(pl.col("day").is_between(first, first + DARK_FOR), turbine=name)
        true_mwh = spell.filter(site="real")["potential_energy_mwh"].sum()
        rows.append((name, first, true_mwh, spell.filter(site="dark")["lost_energy_mwh"].sum()))
    spells = pl.DataFrame(rows, ["turbine", "from", "true_mwh", "found_mwh"], orient="row")
    return spells.with_columns(error_pct=100 * (pl.col("found_mwh") / pl.col("true_mwh") - 1))


def main() -> None:
    rows = pl.read_csv(la_haute_borne_csv())
    with tempfile.TemporaryDirectory() as folder, markdown_tables(decimals=1):
        home, sites = Path(folder), {"real": rows, "dark": darkened(rows)}
        settings = {"wind": dict.fromkeys(sites, la_haute_borne.SETTINGS)}
        (home / "sunvane.toml").write_text(tomlkit.dumps(settings))
        for site, own in sites.items():
            (inbox := home / "inbox" / site / "scada").mkdir(parents=True)
            own.write_csv(inbox / "scada.csv")
        run(home)
        print(against_the_books(home), dark_spells(home), sep="\n")
        print(query("SELECT unit, summary FROM marts.findings WHERE site = 'real'", home).rows())


if __name__ == "__main__":
    main()
