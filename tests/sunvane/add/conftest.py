import polars as pl
import pytest
import typer
from typer.testing import CliRunner

from shared.home import Home
from sunvane.cli.add import add


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture
def run(tmp_path, home):
    app = typer.Typer()
    app.command()(add)

    def save_and_add(files, flags="--timezone UTC", answers=None):
        for name, content in files.items():
            text = content.write_csv() if isinstance(content, pl.DataFrame) else content
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        paths = [str(tmp_path / name) for name in files]
        arguments = [*paths, "--site", "hill", "--home", str(home.root), *flags.split()]
        return CliRunner().invoke(app, arguments, answers, catch_exceptions=False)

    return save_and_add
