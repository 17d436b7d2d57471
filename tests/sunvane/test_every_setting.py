"""No key of sunvane.toml is silently ignored."""

import copy
import importlib.util
from datetime import date
from typing import get_origin

import pytest
from pydantic import ValidationError

from benchmarks.datasets import checked
from shared.errors import SettingsError
from shared.home import Home
from shared.pipeline.hashing import digest
from shared.settings.unused import unused_keys
from sunvane.assembly import STEPS, build_pipeline
from sunvane.reference import _block_in, _choices_in
from sunvane.running import notices
from sunvane.settings import Settings, load_settings, setting_warnings
from tests.homes import build, drop_scada, make_home, query, wind_site
from wind_assets.power_curves.methods import POWER_CURVES
from wind_assets.power_curves.settings import PowerCurveSettings
from wind_assets.simulator import SPEC, simulate_farm

TRACKER = {"mount": "single_axis", "rated_power_kw": 100, "gcr": 0.3}
COSTS = {"replacement": 9, "repair": 8, "inspection": 7}
BASE = {
    "wind": {
        "gearbox": wind_site(
            temperatures=True,
            turbines={"gearbox": {}},
            signals={"oil": {"column": "Oil"}},
            normal_behaviour={"costs": {"gearbox": COSTS}},
        )
    },
    "pv": {
        "field": {
            "latitude": 30,
            "longitude": 0,
            "columns": {"timestamp": "t", "power_kw": "p"},
            "trackers": {"gearbox": TRACKER},
            "default_tracker": TRACKER,
        }
    },
    "cluster": {"postgres_url": "postgresql://db/one", "redis_url": "redis://queue/0"},
}
# The first of these that a key accepts, and that is not its value already, is tried.
CANDIDATES = [
    *(True, False, 2, 3, 7, 0.15, 0.05, 30.0, date(2024, 1, 1), "04:00", "Europe/Paris", "cp1252"),
    *("knn", "bins", "pvwatts", "moving_threshold", "greenbyte", "dkasc", "/srv/lake"),
    *("https://example.org/a", "postgresql://db/two", "redis://queue/1", "{row}"),
    *(["bins"], ["linear"], ["power_kw"], [4, 8], [0.1, 0.9], [[4, 90], [5, 200]]),
    *({"x": "stop"}, {"gearbox": ["Another"]}),
]
# These act when something is served or sent, and their own tests show it.
BY_OTHER_TESTS = {
    "schedule": "test_automation.py",
    "compute": "test_processes.py",
    "webhook": "test_webhook.py",
    "cluster": "test_cluster.py",
}


def keys(block=Settings, given=BASE, path=()):
    for name, field in block.model_fields.items():
        inner, table = _block_in(field.annotation), given.get(name, {})
        if not inner:
            yield (*path, name), field
        elif get_origin(field.annotation) is dict:
            first = next(iter(table))
            yield from keys(inner, table[first], (*path, name, first))
        else:
            yield from keys(inner, table, (*path, name))


def changed(path, field):
    before = Settings.model_validate(BASE).model_dump()
    for value in (*_choices_in(field.annotation), *CANDIDATES):
        given = table = copy.deepcopy(BASE)
        for name in path[:-1]:
            table[name] = dict(table.get(name, {}))
            table = table[name]
        table[path[-1]] = value
        try:
            if Settings.model_validate(given).model_dump() != before and value != "default":
                return given
        except ValidationError:
            continue
    raise AssertionError(f"Add a value that {'.'.join(path)} accepts to CANDIDATES.")


@pytest.fixture(scope="module")
def tasks(tmp_path_factory):
    return build_pipeline(Home.locate(make_home(tmp_path_factory.mktemp("keys")))).tasks


def what_results_depend_on(given, tasks):
    settings = Settings.model_validate(given)
    return [digest(task.version(settings)) for task in tasks] + [
        digest(step.domain.reading_settings(site), step.settings(site, unit))
        for step in STEPS
        for site in settings.sites(step.domain.name).values()
        for unit in ("gearbox", "another")
    ]


@pytest.mark.parametrize(
    ("path", "field"),
    [pytest.param(*own, id=".".join(own[0])) for own in keys() if own[0][0] not in BY_OTHER_TESTS],
)
def test_a_changed_key_makes_something_stale_or_is_reported(path, field, tasks):
    given = changed(path, field)
    reported = dict(unused_keys(Settings.model_validate(given), given))
    is_reported = any(key.startswith(".".join(path)) for key in reported)
    assert is_reported or what_results_depend_on(given, tasks) != what_results_depend_on(
        BASE, tasks
    )


CURVE_KEYS = {
    "tsk_rules": 3,
    "tsk_centers_ms": [4, 8, 12],
    "tsk_sets": "triangular",
    "tsk_width_ms": "H1",
    "robust_scale": "global",
    "robust_start": "ols",
    "polynomial_degree": 3,
    "mlp_units": 1,
    "mlp_held_out_share": 0.3,
}


@pytest.mark.parametrize("method", [name for name in POWER_CURVES if name != "xgboost"])
def test_a_key_moves_a_curve_exactly_if_it_is_not_reported(method):
    rows = checked(simulate_farm(["T"], n_days=9), SPEC)

    def curve_kw(**given):
        settings = PowerCurveSettings(**{"mlp_units": 2} | given)
        return POWER_CURVES[method](SPEC, settings).fit(rows).grid_kw_.tolist()

    usual = curve_kw()
    moving = {key for key, value in CURVE_KEYS.items() if curve_kw(**{key: value}) != usual}
    assert moving == CURVE_KEYS.keys() - PowerCurveSettings(methods=[method]).ignored().keys()


@pytest.mark.parametrize(
    ("domain", "table", "given", "warning"),
    [
        ("wind", "normal_behaviour", {"rule": "fence", "min_rise_k": 5}, "min_rise_k has no"),
        ("wind", "normal_behaviour", {"preset": "published", "min_rise_k": 5}, "min_rise_k has no"),
        (
            "wind",
            "labels",
            {"kan": {"patience": 2}},
            'patience has no effect: the method is "rules"',
        ),
        ("wind", "labels", {"preset": "published", "kan": {"ridge_penalty": 1}}, "is_additive"),
        ("pv", "detection", {"preset": "published", "false_alarm_rate": 0.1}, "false_alarm_rate"),
        (
            "pv",
            "reliability",
            {"preset": "published", "max_gap_days": 3},
            "field.reliability.max_gap",
        ),
        ("wind", "power_curves", {"preset": "published", "methods": ["bins"]}, None),
        ("wind", "power_curves", {"preset": "default"}, None),
        ("pv", "detection", {"preset": "default"}, None),
        ("pv", "reliability", {"preset": "default"}, None),
    ],
)
def test_only_the_users_own_idle_keys_are_warned_of(domain, table, given, warning, tmp_path):
    ((name, site),) = BASE[domain].items()
    home = Home(make_home(tmp_path, **{domain: {name: site | {table: given}}}))
    assert [warning in line for line in setting_warnings(home)] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"extra_inputs": ["ambient_temp"]}, "Did you mean 'ambient_temp_c'"),
        ({"withdrawn_inputs": ["nothing"]}, "no signal of the site"),
        ({"costs": {"gerbox": COSTS}}, "no component of the site"),
        ({"models": ["cnn_lstm_5"]}, r"pip install 'sunvane\[neural\]'"),
    ],
)
def test_what_names_nothing_or_cannot_run_is_refused(given, message, tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    home = make_home(tmp_path, wind={"farm": wind_site(temperatures=True, normal_behaviour=given)})
    with pytest.raises(SettingsError, match=message):
        load_settings(Home(home))


@pytest.mark.slow
def test_new_labels_refit_all_that_learns_from_them_and_a_stand_in_is_told(tmp_path):
    site = wind_site(power_curves={"methods": ["bins"]}, turbines={"T10": {"cut_in_ms": 3}})
    home = make_home(tmp_path, wind={"farm": site})
    drop_scada(home, simulate_farm(["T1"], n_days=20))
    build(home)
    make_home(tmp_path, wind={"farm": site | {"labels": {"method": "ridge"}}})
    build(home)
    versions = dict(query(home, "SELECT kind, version FROM wind.models WHERE is_active").rows())
    assert versions == {"labels": 2, "power_curve": 2, "novelty": 2}
    pipeline = build_pipeline(Home(home))
    with pipeline.open_lake() as lake:
        stand_in, unknown = notices(lake, pipeline.domains)
    assert "come from `rules`, as `ridge` could not be fitted" in stand_in
    assert "turbines.T10 has no effect" in unknown
