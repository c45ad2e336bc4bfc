"""Kills a daemon under load, again and again. The tests run a short form, and a benchmark the long one."""

import random
import time
from collections import Counter

from dispatcher.journal.verify import verify_export
from tests.support.commands import dispatcher
from tests.support.daemon import Daemon
from tests.support.live_fleet import LiveFleet
from tests.support.mosquitto import wait_until
from tests.support.street import street_file


def kill_under_load(folder, broker, kills, jobs, seed):
    draw = random.Random(seed)
    names = [f"J{number}" for number in range(jobs)]
    daemon = Daemon(folder, broker.url, street_file(folder))
    nodes = {f"V{number}": f"N{number % 11}" for number in range(30)}
    with daemon, LiveFleet(broker.port, nodes, drive_s=0.05, heartbeat_s=0.1) as fleet:
        for turn in range(kills):
            share = names[turn::kills]
            moment = draw.randrange(len(share))
            for place, name in enumerate(share):
                job = {"id": name, "pickup": f"N{draw.randrange(11)}", "dropoff": f"N{draw.randrange(11)}"}
                for _ in range(2 if draw.random() < 0.05 else 1):
                    fleet.client.send("jobs/new", job)
                time.sleep(draw.uniform(0, 0.02))
                if place == moment:
                    daemon.kill()
            if draw.random() < 0.2:
                daemon.start(wait=False)
                time.sleep(draw.uniform(0, 2))
                daemon.kill()
            daemon.start()
        wait_until(lambda: len(fleet.finished()) == jobs, "every job to be done", 60 + jobs / 20)
        daemon.stop()

    export = folder / "export.jsonl"
    export.write_text(dispatcher("export", "--data-dir", daemon.data_dir).stdout)
    finishers = {
        (body["id"], body["vehicle"]) for _, body in fleet.client.heard if body.get("state") == "done"
    }
    return {
        "lost": sorted(set(names) - set(fleet.performed)),
        "performed_twice": sorted(name for name, count in fleet.performed.items() if count > 1),
        "done_by_two": sorted(
            name for name, count in Counter(name for name, _ in finishers).items() if count > 1
        ),
        "mismatch": verify_export(export, print).where,
    }
