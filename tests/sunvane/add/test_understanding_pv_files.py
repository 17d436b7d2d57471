"""What `add` makes of simulated PV exports whose headers mislead."""

import struct

import polars as pl
import pytest

from shared.errors import SettingsError
from tests.sunvane.add.exports import PLACE, solar, written

RATED = f"{PLACE} --rated-power-kw 1000"
POWER = pl.col("power")


@pytest.mark.parametrize("others", [[], ["poa", "wind_speed_ms"]])
def test_power_that_follows_the_sun_is_pv_whatever_stands_beside_it(run, others):
    rows = solar().with_columns(wind_speed_ms=4 + pl.int_range(pl.len()) % 7 / 3)
    with pytest.raises(SettingsError, match="--latitude"):
        run(
            {"a.csv": rows.select("time", "power", *others)}, "--timezone UTC --rated-power-kw 1000"
        )


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Inverter {n}, KW", "Inverter 1, Inverter 2"),
        ("inv_0{n}_ac_power_inv_700{channel}", "inv_01, inv_02"),
        ("Pac{n}", "1, 2"),
    ],
)
def test_every_inverter_is_read(run, header, names):
    powers = [POWER.alias(header.format(n=n, channel=5 * n - 4)) for n in (1, 2)]
    assert (
        f"trackers {names};" in run({"a.csv": solar().select("time", "ghi", *powers)}, RATED).output
    )


def test_strings_and_phases_are_no_inverters(run, home):
    parts = ["Ppv1(W)", "Ppv2(W)", "SB 622 W.phsA (W)", "SB 622 W.phsB (W)"]
    rows = solar().select(
        "time", *((POWER / 2).alias(name) for name in parts), POWER.alias("Pac(W)")
    )
    run({"a.csv": rows}, PLACE)
    assert written(home, "pv")["columns"]["power_kw"] == "Pac(W)"


def test_a_time_column_without_a_header_is_found(run, home):
    run({"a.csv": solar().select("time", "power", "ghi").write_csv().removeprefix("time")}, RATED)
    assert written(home, "pv")["columns"]["timestamp"] == "column 1"


def test_a_portals_stacked_header_gives_each_inverter_its_power(run):
    head = [
        ";SN: 111;SN: 111;SN: 222;SN: 222",
        ";111;111;222;222",
        ";Total yield;Power;Total yield;Power",
    ]
    head += [";Counter;Analog;Counter;Analog", "yyyy-MM-dd HH:mm;kWh;kW;kWh;kW"]
    rows = solar().select("time", a=POWER.cum_sum(), b=POWER, c=POWER.cum_sum(), d=POWER)
    text = "\n".join(["sep=;", "", *head, rows.write_csv(separator=";", include_header=False)])
    output = run({"portal.csv": text}, RATED).output
    assert "1,152 rows; trackers SN: 111, SN: 222;" in output
    assert "Left out" not in output


@pytest.mark.parametrize("header", ["Clearsky DHI", "dhi_clear", "Diffuse"])
def test_a_modelled_clear_sky_is_no_measurement(run, home, header):
    run(
        {"a.csv": solar().select("time", "power", "ghi", (pl.col("clear") / 8).alias(header))},
        RATED,
    )
    assert "dhi_wm2" not in written(home, "pv")["columns"]


@pytest.mark.parametrize("signal", ["ghi", "poa"])
@pytest.mark.parametrize("zone", ["Etc/GMT+7", "UTC"])
def test_values_tell_the_sensors_plane_on_any_clock(run, home, signal, zone):
    run({"a.csv": solar().select("time", "power", Irradiance=signal)}, f"{RATED} --timezone {zone}")
    assert written(home, "pv")["columns"][f"{signal}_wm2"] == "Irradiance"


@pytest.mark.parametrize(("factor", "unit"), [(1, None), (1 / 1000, "MW"), (1 / 2, "kWh")])
def test_an_arrays_unit_is_asked_for_through_its_rating(run, home, factor, unit):
    rows = solar().select("time", "ghi", Generation=POWER * factor)
    with pytest.raises(SettingsError, match="--rated-power-kw"):
        run({"a.csv": rows}, PLACE)
    run({"a.csv": rows}, RATED)
    assert written(home, "pv").get("units", {}).get("power") == unit


def test_weather_may_be_added_later_under_its_own_headers(run, home):
    run({"block.csv": solar().select("time", "power")}, RATED)
    output = run({"sky.csv": solar().select(When="time", GHI=pl.col("ghi") / 1000)}, "").output
    site = written(home, "pv")
    assert site["columns"] == {"timestamp": ["time", "When"], "power_kw": "power", "ghi_wm2": "GHI"}
    assert (site["units"], list(site["trackers"])) == ({"irradiance": "kW/m2"}, ["block"])
    assert "Not added" not in output


def excel_5(rows, code_page):
    """Write the least that an Excel 5 workbook is, inside its compound file."""

    def record(kind, body):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            text = value.encode(f"cp{code_page}")
            return record(0x204, place + struct.pack("<H", len(text)) + text)
        return record(0x203, place + struct.pack("<d", value))

    book = record(0x809, struct.pack("<HHI", 0x500, 5, 0)) + record(
        0x42, struct.pack("<H", code_page)
    )
    book += record(0x85, struct.pack("<IH", len(book) + 19, 0) + b"\x04data") + record(0xA, b"")
    book += record(0x809, struct.pack("<HHI", 0x500, 0x10, 0))
    book += b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))
    book += record(0xA, b"")
    n_sectors, end = -(-len(book) // 512), 2**32 - 2
    header = (
        bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16) + struct.pack("<5H6x", 62, 3, 0xFFFE, 9, 6)
    )
    header += struct.pack("<10I", 0, 1, 1, 0, 4096, end, 0, end, 0, 0)
    chain = struct.pack(f"<{n_sectors + 2}I", end - 1, end, *range(3, n_sectors + 2), end)

    def entry(name, kind, child, start, size):
        spelt = f"{name}\0".encode("utf-16-le")
        return spelt.ljust(64, b"\0") + struct.pack(
            "<HBBiii36xIQ", len(spelt), kind, 1, -1, -1, child, start, size
        )

    folder = entry("Root Entry", 5, 1, end, 0) + entry("Book", 2, -1, 2, len(book))
    return (
        header.ljust(512, b"\xff")
        + chain.ljust(512, b"\xff")
        + folder.ljust(512, b"\0")
        + book.ljust(512 * n_sectors, b"\0")
    )


@pytest.mark.parametrize("names", [["timestamp", "Power", "GHI"], ["时间", "功率", "总辐射"]])
def test_an_excel_5_workbook_is_read_in_its_code_page(run, home, names):
    run({"a.xls": excel_5([names, *solar(3).select("time", "power", "ghi").rows()], 936)}, RATED)
    assert list(written(home, "pv")["columns"].values()) == names


def test_one_phase_is_not_taken_for_the_whole(run):
    phases = [(POWER / 3).alias(f"P{phase} (kW)") for phase in "abc"]
    with pytest.raises(SettingsError, match=r"--column 'power_kw=Ptot \(kW\)'"):
        run({"a.csv": solar().select("time", *phases, POWER.alias("Ptot (kW)"))}, RATED)


@pytest.mark.parametrize(
    ("flag", "advice"),
    [("--longitude 104", "sign of `longitude`"), ("--latitude -39", "sign of `latitude`")],
)
def test_a_wrong_sign_is_named(run, flag, advice):
    output = run({"a.csv": solar().select("time", "power", "ghi")}, f"{RATED} {flag}").output
    assert advice in " ".join(output.split())


def test_a_trackers_own_keys_join_the_flags(run, home):
    run({"a.csv": solar().select("time", "power", "ghi")}, f"{RATED} --set trackers.a.heads=28")
    spec = {"mount": "single_axis", "rated_power_kw": 1000, "heads": 28}
    assert written(home, "pv")["trackers"] == {"a": spec}


def test_a_file_may_have_over_a_thousand_rows_angles(run, home):
    hour = pl.int_range(pl.len()) % 48 / 2
    angle = ((hour - 12) * 15).clip(-55, 55)
    rows = solar(2).select(
        "time", "ghi", "power", *(angle.alias(f"Row{n}_Angle") for n in range(1100))
    )
    run({"a.csv": rows}, RATED)
    assert "{row}" in written(home, "pv")["columns"]["row_angle_deg"]
