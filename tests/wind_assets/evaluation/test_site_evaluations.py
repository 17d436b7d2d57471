"""What `sunvane evaluate` finds on a simulated turbine, and how that is stored."""

import json
from types import SimpleNamespace

import polars as pl
import pytest

from benchmarks import datasets
from shared.errors import UserError
from shared.home import Home
from shared.lake.store import Lake
from shared.pipeline import ledger
from tests.homes import wind_site
from wind_assets.evaluation.novelty import site as novelty
from wind_assets.evaluation.request import Findings, Request
from wind_assets.evaluation.tables import EVALUATIONS, store_findings
from wind_assets.novelty.methods import DETECTORS
from wind_assets.settings import WindSite
from wind_assets.simulator import SPEC, simulate_farm


def request_for(*methods):
    return Request(SimpleNamespace(settings=WindSite(**wind_site())), ["T01"], methods, seed=0)


@pytest.fixture
def stored(tmp_path):
    def store(findings):
        with Lake(Home(tmp_path)) as lake:
            lake.ensure([EVALUATIONS, ledger.PARTITIONS])
            store_findings(lake, "farm", "novelty", findings)
            return lake.read(EVALUATIONS)

    return store


def test_each_stored_figure_says_which_loss_it_is_about(stored, monkeypatch):
    rows = datasets.checked(simulate_farm(["T01"], n_days=60), SPEC)
    monkeypatch.setattr(Request, "rows", lambda self, turbine: rows)
    monkeypatch.setattr(novelty, "TRIALS_PER_SIZE", 1)
    figures = stored(novelty.evaluate_site(request_for("bins")))
    assert figures.select("comparison", "turbine", "method", "detail", "metric").is_unique().all()
    shares = figures.filter(metric="alarmed_share").select("detail", "value").rows()
    share_by_loss = {json.loads(detail)["loss"]: share for detail, share in shares}
    assert list(share_by_loss) == ["2%", "4%", "6%", "8%", "10%", "15%"]
    assert share_by_loss["15%"] == 1


def test_a_metric_that_is_undefined_in_every_row_is_still_a_metric(stored):
    table = pl.DataFrame([{"detector": "mvn", "delay_h": None}])
    figures = stored([Findings("Delays", table), Findings("Nothing", pl.DataFrame())])
    assert figures.select("detail", "metric", "value").rows() == [
        ('{"detector":"mvn"}', "delay_h", None)
    ]


def test_methods_are_checked_and_taken_once():
    assert request_for("mvn", "bins", "mvn").checked_methods(DETECTORS) == ("mvn", "bins")
    with pytest.raises(UserError, match=r"--method: .* did you mean 'bins'"):
        request_for("bin").checked_methods(DETECTORS)
