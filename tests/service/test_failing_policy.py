import pytest

from dispatcher.journal.verify import verify_export
from tests.support.commands import dispatcher, dispatcher_json
from tests.support.daemon import Daemon

WITH_A_BROKEN_POLICY = """
import sys
from dispatcher.cli.app import main
from dispatcher.policies.registry import POLICIES

class Broken:
    lookahead = 1

    def decide(self, view):
        if view.jobs.ids:
            exec(trouble)
        return POLICIES["fifo"](None).decide(view)

trouble, POLICIES["nearest"] = sys.argv.pop(1), lambda settings: Broken()
main()
"""


@pytest.mark.parametrize(
    ("trouble", "reason"), [("1 / 0", "ZeroDivisionError"), ("while True: pass", "more than 4 s")]
)
def test_when_a_policy_raises_or_overruns_intake_goes_on_and_a_simple_rule_decides(
    tmp_path, broker, layout, client, trouble, reason
):
    daemon = Daemon(
        tmp_path,
        broker.url,
        layout,
        settings='policy = "nearest"\ntimeouts.solve_s = 4\nmqtt.keepalive_s = 2',
    )
    daemon.command[1:3] = ["-c", WITH_A_BROKEN_POLICY, trouble]
    with daemon:
        client.send("vehicles/V/state", {"status": "idle", "node": "N0"})
        daemon.wait_for("vehicle_joined")
        client.send("jobs/new", {"id": "J", "pickup": "N1"})
        client.wait_for("jobs/J/status", state="queued")
        for number in range(3000):
            client.send(
                f"vehicles/W{number % 100}/state", {"status": "idle", "node": f"N{number % 11}"}, qos=0
            )
        client.wait_for("jobs/J/status", state="assigned", vehicle="V")
        assert reason in daemon.wait_for("policy_failed")["reason"]
        assert len(dispatcher_json("status", "--broker", broker.url, "--site", "test")["vehicles"]) == 101
        assert not daemon.events("broker_lost")
        daemon.stop()
    (tmp_path / "export.jsonl").write_text(dispatcher("export", "--data-dir", daemon.data_dir).stdout)
    assert verify_export(tmp_path / "export.jsonl", print).where is None
