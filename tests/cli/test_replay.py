import json

import pytest

from tests.support.commands import dispatcher, dispatcher_json
from tests.support.daemon import Client, Daemon
from tests.support.mosquitto import free_port, wait_until
from tests.support.shared import shared_data
from tests.support.street import street_file


@pytest.fixture
def files(tmp_path):
    rows = [f"J{n},{40 * n},N{n % 7},N{(3 * n + 1) % 11},20" for n in range(12)]
    (tmp_path / "jobs.csv").write_text("\n".join(["id,time,pickup,dropoff,handling_s", *rows]))
    (tmp_path / "fleet.csv").write_text("id,node,speed_mps\nA,N0,5\nB,N5,5\nC,N9,5\n")
    return [tmp_path / "jobs.csv", "--layout", street_file(tmp_path), "--fleet", tmp_path / "fleet.csv"]


def test_a_job_log_is_compared_across_policies_and_fleet_sizes(files, tmp_path):
    flags = ["--policy", "fifo", "--policy", "balanced", "--vehicles", "1,3", "--report", tmp_path / "r.html"]
    results = dispatcher_json("replay", *files, *flags)["results"]
    variants = [(each["policy"], each["vehicles"], each["jobs"], each["done"]) for each in results]
    assert variants == [(policy, size, 12, 12) for size in (1, 3) for policy in ("fifo", "balanced")]
    assert results[0]["wait_max_s"] > results[0]["wait_p95_s"] > results[0]["wait_mean_s"]
    assert results[0]["wait_mean_s"] > results[2]["wait_mean_s"]
    assert "Queue over time" in (tmp_path / "r.html").read_text()


def test_a_log_is_replayed_with_notice(files):
    plain, booked = (
        dispatcher_json("replay", *files, "--policy", "anticipate", *flags)["results"][0]
        for flags in ([], ["--notice", "300"])
    )
    assert booked["done"] == 12
    assert booked["wait_mean_s"] < 0.8 * plain["wait_mean_s"]


def test_a_report_never_overwrites_the_log(files):
    assert "ends in .html" in dispatcher("replay", *files, "--report", files[0], expect=2).stderr


@pytest.mark.timeout(600)  # it takes half a minute of CPU, and a busy machine may give it a fifth of a core
def test_the_real_cross_dock_gives_the_reference_figures():
    site = shared_data("crossdock")
    flags = ["--layout", site / "layout.json", "--fleet", site / "fleet.csv", "--policy", "fifo"]
    (result,) = dispatcher_json("replay", site / "jobs.csv", *flags, timeout=None)["results"]
    assert (result["done"], result["redirects_per_job"]) == (8401, 0)
    assert (result["wait_mean_s"], result["empty_m_per_job"]) == pytest.approx((147, 90), rel=0.02)


def test_a_rehearsal_across_a_restart_verifies_and_replays_but_not_without_an_event(files, broker, tmp_path):
    publish = ["replay", *files, "--publish", "--with-fleet", "--speed", 1000]
    publish += ["--broker", broker.url, "--site", "test"]
    settings = "time_scale = 1000\n[timeouts]\nsilence_s = 1e5\naccept_s = 1e5"
    with Daemon(tmp_path / "site", broker.url, files[2], settings=settings) as daemon:
        assert dispatcher_json(*publish) == {"published": 12, "done": 12, "open": 0}
        daemon.stop()
        daemon.start()
        assert dispatcher_json(*publish, "--id-prefix", "again-")["done"] == 12
        daemon.stop()
    export, lines = tmp_path / "log.jsonl", dispatcher("export", "--data-dir", daemon.data_dir).stdout
    export.write_text(lines)
    verdict = dispatcher_json("replay", export, "--verify")
    assert verdict["mismatches"] == 0
    assert verdict["decisions"] > 24 * 4
    assert dispatcher_json("replay", export)["results"][0]["done"] == 24

    lines = lines.splitlines(keepends=True)
    del lines[next(at for at, line in enumerate(lines) if json.loads(line)["type"] == "job")]
    export.write_text("".join(lines))
    failed = dispatcher("replay", export, "--verify", "--json", expect=1)
    assert json.loads(failed.stdout)["mismatches"] == 1
    assert "line" in failed.stderr


def test_jobs_alone_are_published_in_order_with_no_layout(files, broker):
    with Client(broker.port) as client:
        client.mqtt.subscribe(client.root + "jobs/new", 1)
        flags = ["--publish", "--speed", 1e4, "--broker", broker.url, "--site", "test"]
        assert "no daemon" in dispatcher("replay", files[0], *flags).stderr
        wait_until(lambda: len(client.on("jobs/new")) == 12, "the jobs")
    assert client.on("jobs/new")[1] == {"id": "J1", "pickup": "N1", "dropoff": "N4"}
    assert [job["id"] for job in client.on("jobs/new")] == [f"J{n}" for n in range(12)]


def test_a_broker_that_is_down_is_an_error(files):
    url = f"mqtt://127.0.0.1:{free_port()}"
    said = dispatcher("replay", *files, "--publish", "--broker", url, expect=1).stderr
    assert url in said and "add --with-fleet" in said
