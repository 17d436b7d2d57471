"""Files that would abort, hang or exhaust the process that reads them."""

import os
import re
import zipfile
from io import BytesIO
from pathlib import Path

import pytest

from shared import child
from shared.child import NoChildError
from shared.errors import UserError
from shared.reading import isolation
from shared.reading.formats import workbooks
from shared.reading.isolation import read_isolated
from sunvane.add.inspection.survey import survey_files
from tests.homes import drop, make_home, query
from tests.pipelines import catch_up, pipeline_of
from tests.shared.reading.samples import HEADER, archive, records, text, wind_site, workbook
from wind_assets.intake.steps import RAW_STEP

pytestmark = pytest.mark.slow

SHEET = "xl/worksheets/sheet1.xml"


def edited_workbook(dimension="", last_row=""):
    with zipfile.ZipFile(BytesIO(workbook(Data=[HEADER, *records()]))) as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = re.sub("<dimension [^>]*>", dimension, members[SHEET].decode())
    members[SHEET] = sheet.replace("</sheetData>", f"{last_row}</sheetData>").encode()
    return archive(members)


def far_cell(content="><v>1</v></c>"):
    return f'<row r="1048576"><c s="0" r="XFD1048576"{content}</row>'


# Cells may leave out their address, so only the parser learns how far this one lies.
UNADDRESSED = f'<row r="1048576">{"<c/>" * 16_383}<c><v>1</v></c></row>'


@pytest.mark.parametrize("dimension", ["", '<dimension ref="A1:E9"/>'])
@pytest.mark.parametrize("block_bytes", [7, 2**22])
def test_a_far_cell_is_named_whatever_the_sheet_claims(read, monkeypatch, dimension, block_bytes):
    monkeypatch.setattr(workbooks, "_BLOCK_BYTES", block_bytes)
    with pytest.raises(UserError, match="column XFD and row 1048576"):
        read(edited_workbook(dimension, far_cell()))


@pytest.mark.parametrize("last_row", ["", far_cell("/>"), far_cell("></c>")])
def test_an_overstated_sheet_and_its_empty_cells_are_read(read, last_row):
    overstated = edited_workbook('<dimension ref="A1:XFD1048576"/>', last_row)
    assert read(overstated).rows.height == len(records())


def test_a_file_that_aborts_its_reader_is_rejected_and_the_rest_loads(tmp_path):
    make_home(tmp_path, wind={"farm": wind_site().model_dump(exclude_unset=True)})
    drop(tmp_path, text(), "farm/scada/z.csv")
    fatal = tmp_path / "inbox/farm/scada/a.xlsx"
    fatal.write_bytes(edited_workbook(last_row=UNADDRESSED))
    os.utime(fatal, (0, 0))
    catch_up(pipeline_of(tmp_path, RAW_STEP))
    files = query(tmp_path, "SELECT status, message FROM ops.files ORDER BY path")
    assert files["status"].to_list() == ["rejected", "loaded"]
    assert "a.xlsx: the process reading it ended" in files["message"][0]
    assert query(tmp_path, "FROM wind.raw_scada").height == len(records())

    surveys, (refusal,) = survey_files([fatal.parent], {}, [], tmp_path / "sunvane.toml")
    assert [survey.path.name for survey in surveys] == ["z.csv"]
    assert "the process reading it ended" in refusal


def test_a_read_that_never_ends_is_given_up(tmp_path, monkeypatch):
    os.mkfifo(tmp_path / "silent")
    monkeypatch.setattr(isolation, "BASE_TIME_LIMIT_S", 1)
    with pytest.raises(UserError, match="given up after 1 s"):
        read_isolated(Path.read_text, tmp_path / "silent")


def test_a_reader_that_died_for_another_reason_costs_no_file(tmp_path):
    (tmp_path / "file").write_text("rows")
    reader = read_isolated(Path.resolve, Path("/proc/self")).name
    os.kill(int(reader), 9)
    assert read_isolated(Path.read_text, tmp_path / "file") == "rows"


def test_a_reader_that_cannot_start_rejects_no_file(tmp_path, monkeypatch):
    make_home(tmp_path, wind={"farm": wind_site().model_dump(exclude_unset=True)})
    drop(tmp_path, text(), "farm/scada/a.csv")
    monkeypatch.setattr(isolation, "_reader", child.Child())
    monkeypatch.setattr(child, "START", "import no_such_module")
    with pytest.raises(NoChildError, match="no_such_module"):
        catch_up(pipeline_of(tmp_path, RAW_STEP))
    assert query(tmp_path, "FROM ops.files").is_empty()
