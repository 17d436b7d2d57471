"""PostgreSQL, Redis, an S3 mock and two workers, all started here on loopback."""

import getpass
import os
import shutil
import signal
import subprocess
import tempfile
import urllib.request
from contextlib import ExitStack, closing
from datetime import date, timedelta
from pathlib import Path

import duckdb
import psycopg2
import pytest
import tomlkit

from benchmarks.faults.comparing import contents
from shared.errors import SettingsError
from shared.home import Home
from shared.lake.store import Lake
from shared.lake.upkeep import tidy
from shared.locks import locked
from shared.orchestration.workers import WorkerHelper
from shared.pipeline import batches
from shared.settings.cluster import ClusterSettings
from sunvane.assembly import build_pipeline
from sunvane.running import run
from sunvane.settings import load_settings
from tests.homes import build, drop_scada, make_home, query
from tests.services import (
    SUNVANE,
    background,
    free_port,
    is_listening,
    kill,
    sensors_only,
    serving,
    wait_until,
)
from wind_assets.simulator import simulate_farm

pytestmark = pytest.mark.slow

PASSWORD = "s3cret-p@ss/word"


def postgres_program(name):
    found = shutil.which(name) or max(
        Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None
    )
    return found or pytest.skip("PostgreSQL's server is not installed")


@pytest.fixture(scope="module")
def postgres_url():
    """Give a function that makes a new database, on a server that wants a password."""
    initdb, server = postgres_program("initdb"), postgres_program("postgres")
    # It refuses to run as root, and that user cannot enter pytest's own folders.
    user = "postgres" if os.geteuid() == 0 else getpass.getuser()
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        folder, port = Path(name), free_port()
        (folder / "password").write_text(PASSWORD)
        shutil.chown(folder, user)
        patch.setenv("PGPASSWORD", PASSWORD)
        setup = [initdb, "-D", "data", "-U", "sunvane", "-A", "scram-sha-256", "--no-sync"]
        setup += ["--pwfile", "password", "--encoding", "UTF8"]
        subprocess.run(setup, cwd=folder, user=user, check=True, capture_output=True)
        serve = [server, "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        with background(serve, folder / "log", cwd=folder, user=user) as process:
            wait_until(lambda: "ready to accept" in (folder / "log").read_text(), "it is up", 0.1)

            def new_database(database):
                address = f"postgresql://sunvane@127.0.0.1:{port}"
                create = [postgres_program("createdb"), f"--maintenance-db={address}/postgres"]
                subprocess.run([*create, database], check=True)
                return f"{address}/{database}"

            yield new_database
            # Its children have groups of their own, so only it can end them.
            process.send_signal(signal.SIGQUIT)
            process.wait()


@pytest.fixture
def redis_url(tmp_path, monkeypatch):
    """A server that wants a password, behind TLS with a certificate that only we trust."""
    server = shutil.which("redis-server") or pytest.skip("Redis is not installed")
    port, certificate = free_port(), tmp_path / "redis.pem"
    monkeypatch.setenv("SUNVANE_REDIS_PASSWORD", PASSWORD)
    monkeypatch.setenv("SUNVANE_BROKER_URL", "")
    sign = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    sign += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "redis.key", "-out", certificate]
    subprocess.run(sign, cwd=tmp_path, check=True, capture_output=True)
    command = [server, "--bind", "127.0.0.1", "--save", "", "--requirepass", PASSWORD]
    command += ["--port", 0, "--tls-port", port, "--tls-auth-clients", "no"]
    command += ["--tls-cert-file", certificate, "--tls-key-file", "redis.key"]
    with background(command, tmp_path / "redis.log", cwd=tmp_path):
        wait_until(lambda: is_listening(port), "Redis is up", 0.1)
        yield f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}"


@pytest.fixture
def s3_endpoint_url(monkeypatch):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "test")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    port = free_port()
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    url = f"http://127.0.0.1:{port}"
    urllib.request.urlopen(urllib.request.Request(f"{url}/lake", method="PUT")).close()
    yield url
    server.stop()


def new_home(folder, like, **settings):
    """Write a home with the files and sites of another, and nothing built."""
    make_home(folder, **tomlkit.loads((like / "sunvane.toml").read_text()), **settings)
    shutil.copytree(like / "inbox", folder / "inbox", dirs_exist_ok=True)
    return folder


def is_waiting_for_a_lock(postgres_url):
    with closing(psycopg2.connect(postgres_url)) as connection, connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted")
        return cursor.fetchone()[0] > 0


def test_workers_that_are_killed_or_terminated_give_the_tables_of_one_process(
    small_home, tmp_path, postgres_url, redis_url
):
    cluster = {"postgres_url": postgres_url("workers"), "redis_url": redis_url}
    cluster["data_url"] = str(tmp_path / "shared data")
    home = Home(
        new_home(
            tmp_path / "home", small_home, cluster=cluster, schedule=sensors_only(settle_seconds=0)
        )
    )
    with ExitStack() as stack:
        command = [*SUNVANE, "worker", "--home", home.root]
        workers = [stack.enter_context(background(command, tmp_path / f"{n}.log")) for n in (1, 2)]
        server = stack.enter_context(serving(home))

        wait_until(lambda: list(tmp_path.glob("shared data/wind/*")), "a run writes", 0.2)
        (running,) = [
            own
            for number, own in enumerate(workers, 1)
            if "execute_job" in (tmp_path / f"{number}.log").read_text()
        ]
        kill(running)
        server.wait_until_idle()
        runs = server.runs()

        with locked(home, "ingest"):
            waiting = server.launch("read_inbox")
            wait_until(lambda: is_waiting_for_a_lock(cluster["postgres_url"]), "the run waits")
            server.terminate(waiting)
            wait_until(lambda: server.status(waiting) not in ("STARTED", "CANCELING"), "it ends")
            assert not is_waiting_for_a_lock(cluster["postgres_url"])
        after = server.launch("read_inbox")
        wait_until(lambda: server.status(after) in ("SUCCESS", "FAILURE"), "the worker goes on")
        assert [run["status"] for run in server.runs()[len(runs) :]] == [
            "CANCELED",
            "SUCCESS",
        ], "a terminated run is no failure, and is not retried"

    (lost,) = [run for run in runs if run["status"] == "FAILURE"]
    (retry,) = [run for run in runs if run["tags"].get("dagster/parent_run_id") == lost["id"]]
    assert retry["status"] == "SUCCESS"
    assert contents(home.root) == contents(small_home)
    assert list((tmp_path / "shared data").rglob("*.parquet"))

    dump = [postgres_program("pg_dump"), cluster["postgres_url"]]
    written = [subprocess.check_output(dump)]
    written += [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(b"s3cret" in content for content in written)


def test_a_run_from_the_command_line_uses_a_worker(
    small_home, tmp_path, postgres_url, redis_url, monkeypatch
):
    cluster = {"postgres_url": postgres_url("helped"), "redis_url": redis_url, "workers": 1}
    home = new_home(tmp_path / "home", small_home, cluster=cluster)
    helped, build_there = [], WorkerHelper.build

    def counted(helper, share):
        reply = build_there(helper, share)
        helped.append(share.asset)
        return reply

    monkeypatch.setattr(WorkerHelper, "build", counted)
    monkeypatch.setattr(batches, "MIN_SHARE_DAYS", 1)
    with background([*SUNVANE, "worker", "--home", home], tmp_path / "worker.log"):
        wait_until(lambda: "ready" in (tmp_path / "worker.log").read_text(), "it is up")
        assert run(home).ok
    assert helped
    assert contents(home) == contents(small_home)


def test_a_home_moves_onto_a_cluster_with_its_data_on_s3(
    small_home, tmp_path, postgres_url, s3_endpoint_url
):
    home = shutil.copytree(small_home, tmp_path / "home")
    local_settings = (home / "sunvane.toml").read_text()
    cluster = {
        "postgres_url": postgres_url("moved"),
        "redis_url": "redis://127.0.0.1:1/0",
        "data_url": "s3://lake/sunvane",
        "s3_endpoint_url": s3_endpoint_url,
    }
    (home / "sunvane.toml").write_text(local_settings + tomlkit.dumps({"cluster": cluster}))
    assert build(home) == {}, "nothing is rebuilt or refitted"
    assert contents(home) == contents(small_home)

    drop_scada(home, simulate_farm(["T1"], first_day=date(2025, 6, 17), n_days=1), "more.csv")
    build(home)
    with build_pipeline(Home(home)).open_lake() as lake:
        tidy(lake)
    files = query(home, "FROM ducklake_list_files('lake', 'scores', schema => 'wind')")["data_file"]
    assert all(path.startswith("s3://lake/sunvane/wind/scores/site=farm/") for path in files)
    assert query(home, "SELECT count(expected_power_kw) FROM wind.scores").item() == 33 * 144

    (home / "sunvane.toml").write_text(local_settings)
    with pytest.raises(SettingsError, match="tables are on a cluster"):
        build(home)


@pytest.mark.parametrize("data_url", ["{folder}//data[1]/", "s3://lake/a//b", "s3://lake/plain"])
def test_upkeep_deletes_no_live_file_however_the_data_path_is_written(
    tmp_path, postgres_url, s3_endpoint_url, data_url
):
    cluster = {"postgres_url": postgres_url(tmp_path.name), "redis_url": "redis://127.0.0.1:1"}
    cluster |= {"data_url": data_url.format(folder=tmp_path), "s3_endpoint_url": s3_endpoint_url}
    with Lake(Home(make_home(tmp_path / "home", cluster=cluster))) as lake:
        run = lake.connection.execute
        run("CREATE TABLE numbers AS SELECT 1 AS n; INSERT INTO numbers VALUES (2)")
        live = lake.query("FROM ducklake_list_files('lake', 'numbers')")["data_file"][0]
        orphan = f"{live.rpartition('/')[0]}/ducklake-orphan.parquet"
        run(f"COPY (SELECT 3) TO '{orphan}'")
        tidy(lake, timedelta(seconds=-5))
    assert query(tmp_path / "home", "SELECT sum(n) FROM numbers").item() == 3
    if "a//b" not in data_url:
        with pytest.raises(duckdb.Error):
            query(tmp_path / "home", "FROM read_parquet(?)", orphan)


def test_tls_checks_the_broker_s_certificate_unless_the_address_says_otherwise(monkeypatch):
    monkeypatch.delenv("SUNVANE_REDIS_PASSWORD", raising=False)
    checked, own, plain = "rediss://q/0", "rediss://q/0?ssl_cert_reqs=none", "redis://q/0"
    assert [
        ClusterSettings(postgres_url="postgresql://db/x", redis_url=url).broker_url
        for url in (checked, own, plain)
    ] == [f"{checked}?ssl_cert_reqs=required", own, plain]


def test_a_password_in_the_settings_is_refused_without_being_repeated(tmp_path):
    cluster = {
        "postgres_url": "postgresql://me:hunter2@127.0.0.1/db",
        "redis_url": "redis://127.0.0.1",
    }
    with pytest.raises(SettingsError, match="set PGPASSWORD") as refusal:
        load_settings(Home(make_home(tmp_path, cluster=cluster)))
    assert "hunter2" not in str(refusal.value)
