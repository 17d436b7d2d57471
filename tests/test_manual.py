"""The manual says what the product does: generated pages, links and the README's commands."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

from sunvane.api import query
from sunvane.cli.app import app
from sunvane.demo.simulated_wind import as_export
from sunvane.reference import PAGES, PUBLIC_NAMES
from tests.services import PATIENCE_S
from wind_assets.simulator import simulate_farm

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
PACKAGES = ("sunvane", "shared", "wind_assets", "pv_assets", "dbt_like_sql")


@pytest.mark.parametrize("name", PAGES)
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == PAGES[name](), "run `make docs`"


def test_every_link_leads_to_a_page_and_a_heading():
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        prose = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name} links to {path}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
                slugs = [re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings]
                assert anchor in slugs, f"{page.name} links to {path}#{anchor}"


PYTHON_EXAMPLES = {
    f"{page.name}-{number}": code
    for page in sorted((ROOT / "docs").rglob("*.md"))
    for number, code in enumerate(re.findall(r"(?s)```python\n(.*?)```", page.read_text("utf-8")))
}


def test_the_manual_has_python_examples():
    assert len(PYTHON_EXAMPLES) >= 3


@pytest.mark.slow
@pytest.mark.parametrize("name", PYTHON_EXAMPLES)
def test_each_python_example_runs_and_gives_rows(name, small_home, tmp_path, monkeypatch):
    shutil.copytree(small_home, tmp_path / "sunvane-home")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(PYTHON_EXAMPLES[name], names)
    results = [value for value in names.values() if isinstance(value, pl.DataFrame | pl.Series)]
    assert results
    assert not any(result.is_empty() for result in results)


def test_every_file_that_the_architecture_names_exists():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    paths = re.findall(rf"`((?:{'|'.join(PACKAGES)})/[\w/.]*)`", text)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_names_only_make_targets_that_exist():
    targets = set(re.findall(r"\bmake (\w+)", "".join(re.findall(r"`[^`]+`", README))))
    assert (
        {"demo", "test"}
        <= targets
        <= set(re.findall(r"(?m)^(\w+):", (ROOT / "Makefile").read_text()))
    )


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The wheel, built from the sdist of a copy of the checkout."""
    folder = tmp_path_factory.mktemp("package")
    for package in PACKAGES:
        shutil.copytree(
            ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    build = [sys.executable, "-m", "build", "--no-isolation"]
    subprocess.run(build, cwd=folder, check=True, capture_output=True)
    return next(folder.glob("dist/*.whl"))


@pytest.mark.slow
def test_the_wheel_carries_every_file_of_the_packages(wheel):
    in_checkout = {
        path.relative_to(ROOT).as_posix()
        for package in PACKAGES
        for path in (ROOT / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert in_checkout - set(archive.namelist()) == set()


@pytest.mark.slow
def test_the_readme_s_steps_take_an_export_to_a_report(tmp_path):
    export = as_export(simulate_farm(["T01", "T02"], n_days=16))
    export.select("timestamp", "turbine", "power_kw", "wind_speed_ms").write_csv(
        tmp_path / "export.csv"
    )
    steps = README.partition("## Your own data")[2].split("```")[1].splitlines()[1:]
    environment = {name: value for name, value in os.environ.items() if name != "SUNVANE_HOME"}
    assert len(steps) == 3
    for step in steps:
        command = [sys.executable, "-m", *shlex.split(step, comments=True)]
        finished = subprocess.run(
            command,
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            timeout=PATIENCE_S,
        )
        assert finished.returncode == 0, finished.stdout + finished.stderr
    home = tmp_path / "sunvane-home"
    assert query("SELECT count(energy_mwh) FROM marts.turbine_daily", home).item() == 2 * 16
    assert list(home.glob("reports/*.html"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wind", "pv"])
def test_a_tutorial_s_commands_print_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SUNVANE_HOME", raising=False)
    page = (ROOT / f"docs/tutorials/{name}.md").read_text("utf-8")
    steps = re.findall(r"(?m)^\$ sunvane (.*)\n((?:[^$`].*\n)+)", page)
    assert len(steps) == page.count("\n$ ") > 5
    for command, shown in steps:
        result = CliRunner().invoke(app, shlex.split(command), env={"COLUMNS": "200"})
        assert result.exit_code == 0, result.output
        for line in shown.splitlines():
            assert " ".join(line.split()) in " ".join(result.output.split())
    assert query("FROM marts.attention WHERE ack IS NOT NULL").is_empty()


def test_the_python_page_lists_every_name_that_an_example_imports():
    for code in PYTHON_EXAMPLES.values():
        for module, names in re.findall(r"from (\S+) import (.*)", code):
            assert set(names.split(", ")) <= set(PUBLIC_NAMES[module])
