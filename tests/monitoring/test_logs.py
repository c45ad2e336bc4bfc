import json
import logging
import os
import random
from collections import Counter

from dispatcher.monitoring import outlet
from dispatcher.monitoring.logs import finish_logs, log, tend_logs
from dispatcher.monitoring.repeats import Repeats

DAY_S = 86_400


def test_a_line_begins_with_time_level_and_event_and_always_has_the_ids(logbook):
    log.info("daemon_online", broker="mqtt://broker:1883")
    [line] = logbook.lines()
    assert list(line) == ["timestamp", "level", "event", "job", "vehicle", "epoch", "broker"]


def test_a_librarys_record_takes_the_same_form_even_when_its_arguments_are_wrong(logbook):
    logbook.configure()  # again, to displace the handler that pytest has added since
    logging.getLogger("mqtt").info("chatter")
    logging.getLogger("mqtt").error("lost %s", "socket", exc_info=OSError("reset"))
    logging.getLogger("mqtt").warning("%d packets", "many")
    first, second = logbook.lines("library")
    assert (first["level"], first["logger"], first["reason"]) == ("error", "mqtt", "lost socket")
    assert first["exception"] == "OSError: reset"
    assert second["reason"] == "%d packets"


def test_users_text_can_neither_forge_a_readable_line_nor_steer_the_terminal(logbook):
    logbook.configure(format="text")
    log.error("policy_failed", reason="a\nforged\x1b[2J", exc_info=ValueError("\x1b[31m\nforged"))
    first, *rest = logbook.stream.getvalue().splitlines()
    assert "policy_failed" in first and "forged" in first
    assert rest and all(line.startswith("  ") for line in rest)
    assert "\x1b" not in logbook.stream.getvalue()


def test_a_failing_policy_does_not_flood_and_its_count_is_not_lost(logbook):
    for epoch in range(500):
        log.error("policy_failed", epoch=epoch)
        log.info("epoch", epoch=epoch)
    assert len(logbook.lines("policy_failed")) == 20
    assert len(logbook.lines("epoch")) == 500
    finish_logs()
    assert logbook.lines()[-1].items() >= {"event": "policy_failed", "epoch": 499, "repeats": 479}.items()


def test_at_debug_nothing_is_held_back(logbook):
    logbook.configure(level="debug")
    for _ in range(50):
        log.error("policy_failed")
    assert len(logbook.lines()) == 50


def test_a_day_without_the_broker_takes_a_line_every_five_minutes():
    repeats = Repeats()
    written = []
    for now_s in range(0, DAY_S, 4):
        written += repeats.due(now_s) + repeats.admit({"event": "broker_unreachable"}, now_s)
    written += repeats.admit({"event": "daemon_online"}, DAY_S)
    assert len(written) <= DAY_S / 300 + 5
    assert sum(1 + line.get("repeats", 0) for line in written[:-1]) == DAY_S / 4
    assert written[-1]["event"] == "daemon_online"


def test_flapping_vehicles_lines_are_few_in_order_all_counted_and_end_with_the_truth():
    chance, repeats = random.Random(1), Repeats()
    written, said, last = [], Counter(), {}
    for now_s in range(20_000):
        event = chance.choice(["vehicle_lost", "vehicle_back", "vehicle_unavailable"])
        vehicle = "steady" if now_s % 1000 == 0 else chance.choice("ab")
        said[vehicle, event] += 1
        last[vehicle] = now_s
        written += repeats.admit({"event": event, "vehicle": vehicle, "at": now_s}, now_s)
        written += repeats.due(now_s)
    written += repeats.due(20_300)

    counted = Counter()
    for line in written:
        counted[line["vehicle"], line["event"]] += 1 + line.get("repeats", 0)
    assert counted == said
    assert len(written) < 1500
    for vehicle in last:
        times = [line["at"] for line in written if line["vehicle"] == vehicle]
        assert times == sorted(times) and times[-1] == last[vehicle]
    assert sum(line["vehicle"] == "steady" for line in written) == 20


def test_counts_of_lines_that_were_held_back_add_up():
    repeats = Repeats()
    written = [
        line for _ in range(90) for line in repeats.admit({"event": "errors_suppressed", "count": 2}, 0)
    ]
    assert sum(line["count"] for line in written + repeats.release_all()) == 180


def test_a_reader_that_stalls_blocks_nothing_and_learns_what_it_missed(logbook, monkeypatch):
    monkeypatch.setattr(outlet, "_MOST_WAITING", 100)
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    with os.fdopen(reading, "rb") as reader, os.fdopen(writing, "w") as stream:
        logbook.configure(stream)
        for number in range(1000):
            log.info("job_done", job=str(number), reason="long" * 600)
        text = b""
        while piece := reader.read():
            text += piece
            tend_logs()
    *kept, last = map(json.loads, text.splitlines())
    assert [line["job"] for line in kept] == [str(number) for number in range(len(kept))]
    assert (last["event"], last["count"]) == ("log_overflowed", 1000 - len(kept))
