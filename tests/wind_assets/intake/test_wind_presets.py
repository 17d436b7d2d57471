from datetime import UTC, datetime

import polars as pl
import pytest
from pydantic import ValidationError

from benchmarks.datasets import DataUnavailable, data_path
from tests.shared.reading.samples import archive
from wind_assets.intake.read import read_file
from wind_assets.settings import WindSite

PREAMBLE = "# Exported.\n#\n# Turbine: Hill 1\n# Turbine type: MM92\n# Time zone: UTC\n#\n"
GREENBYTE = {
    "Turbine_Data_Hill_1.csv": PREAMBLE
    + '# Date and time,Wind speed (m/s),"Power, Minimum (kW)",Power (kW),Rotor speed (RPM)\n'
    + "2021-06-06 18:20:00,7.5,500,640,NaN\n",
    "Status_Hill_1.csv": PREAMBLE
    + "Timestamp start,Timestamp end,Duration,Status,Code,Message,Comment,"
    + "Service contract category,IEC category\n"
    + "2021-06-06 18:21:03,-,-,Stop,111,Emergency stop,,Safety,Forced outage\n" * 2,
}


def site(preset, **settings):
    return WindSite.model_validate({"preset": preset, "rated_power_kw": 2000} | settings)


def real(relative):
    try:
        return data_path(relative)
    except DataUnavailable as absent:
        pytest.skip(str(absent))


def test_the_users_keys_lie_over_the_presets():
    edp = site("edp", columns={"power_kw": "P"}, temperatures={"gearbox": []})
    assert (edp.columns.power_kw, edp.columns.timestamp) == (("P",), ("Timestamp",))
    assert edp.components["gearbox"] == []
    assert edp.components["hydraulic_group"] == ["temp_hyd_oil_temp_avg_c"]


@pytest.mark.parametrize("key", ["preset", "timezone", "encoding"])
def test_unknown_names_are_refused(key):
    with pytest.raises(ValidationError, match=r"unknown .* 'nope'"):
        WindSite.model_validate({"preset": "edp", "rated_power_kw": 2000, key: "nope"})


def test_one_greenbyte_archive_gives_measurements_and_events(tmp_path):
    path = tmp_path / "Hill_SCADA_2021.zip"
    path.write_bytes(archive(GREENBYTE))
    scada = read_file(path, site("greenbyte"), "scada", None).rows
    assert scada.select("unit", "power_kw", "power_min_kw").rows() == [("Hill 1", 640, 500)]
    start = datetime(2021, 6, 6, 18, 21, 3, tzinfo=UTC)
    assert read_file(path, site("greenbyte"), "events", None).rows.rows() == [
        ("Hill 1", start, None, "111", "Stop", "Forced outage", "Emergency stop")
    ]


def test_care_power_is_a_fraction_of_the_rating(tmp_path):
    path = tmp_path / "68.csv"
    path.write_text(
        "time_stamp;asset_id;wind_speed_3_avg;power_30_avg\n2022-07-29 13:20:00;11;9;0.5\n"
    )
    rows = read_file(path, site("care"), "scada", None).rows
    assert rows.select("unit", "power_kw").rows() == [("11", 1000)]


@pytest.mark.parametrize(
    ("preset", "listing"),
    [
        ("greenbyte", "kelmarsh_columns_312.txt"),
        ("greenbyte", "penmanshiel_columns_300.txt"),
        ("edp", "edp_columns_83.txt"),
    ],
)
def test_presets_name_only_columns_that_the_publishers_have(preset, listing):
    published = set(real(f"formats/{listing}").read_text(encoding="utf-8").splitlines())
    settings = site(preset)
    groups = [*settings.columns.model_dump().values(), *settings.temperatures.values()]
    assert {name for names in groups for name in names} <= published


def test_edp_parquet_is_read_value_for_value():
    path = real("edp/T07/test.parquet")
    rows = read_file(path, site("edp"), "scada", "T07").rows
    assert rows["power_kw"].to_list() == pl.read_parquet(path)["Grd_Prod_Pwr_Avg"].to_list()


def test_edps_logbook_is_the_same_as_xlsx_and_as_csv():
    xlsx, csv = (
        read_file(real(f"edp/{name}"), site("edp"), "failures", None).rows.drop("remarks")
        for name in ("Historical-Failure-Logbook-2016.xlsx", "htw-failures-2016.csv")
    )
    assert xlsx.rows() == csv.rows()
    assert csv.height == 16


def test_the_kelmarsh_extracts_swapped_dates_are_noticed():
    reading = read_file(real("formats/kelmarsh_extract_2019.csv"), site("greenbyte"), "scada", None)
    assert [warning[:17] for warning in reading.warnings] == ["Only days 1 to 12"]
