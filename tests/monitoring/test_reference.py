"""Holds the tables of docs/monitoring.md against the code."""

import ast
import re
from typing import get_args

from dispatcher.core.engine import Engine
from dispatcher.core.model.decisions import Assignment, JobChange, JobStatus, Notice, NoticeName, TrafficWait
from dispatcher.core.model.events import JobSubmitted
from dispatcher.core.model.specs import JobSpec
from dispatcher.monitoring.metrics import Metrics
from dispatcher.monitoring.monitor import EpochReport, Monitor
from dispatcher.settings.site import Settings
from dispatcher.web.access import access_of
from dispatcher.web.server import make_app
from tests.support.http_site import bare_backend
from tests.support.shared import ROOT

COMMON = {"timestamp", "level", "event", "job", "vehicle", "epoch", "reason", "exception", "exc_info"}
NAMED_BY_CALLERS = ("monitor.py", "problems.py")
LEVELS = {"debug": "debug", "info": "info", "warning": "warning", "error": "error", "exception": "error"}


def table(first_heading):
    """The cells of the rows of every table with this first heading."""
    blocks = (ROOT / "docs/monitoring.md").read_text("utf-8").split("\n\n")
    rows = [
        row for block in blocks if block.startswith(f"| {first_heading} |") for row in block.splitlines()[2:]
    ]
    return [[cell.strip() for cell in row.strip("|").split("|")] for row in rows]


def names(cell):
    return re.findall(r"`([^`]+)`", cell)


def texts_of(expression, module):
    """The strings that the expression can be; a variable is followed to its assignments."""
    match expression:
        case ast.Constant(value=text):
            return [text]
        case ast.IfExp(body=one, orelse=other):
            return texts_of(one, module) + texts_of(other, module)
        case ast.Name(id=name):
            assignments = [node for node in ast.walk(module) if isinstance(node, ast.Assign)]
            values = [node.value for node in assignments if ast.unparse(node.targets[0]) == name]
            return [text for value in values for text in texts_of(value, module)]
    raise AssertionError(f"the event's name cannot be read from {ast.unparse(expression)}")


def events_in_the_source():
    for path in (ROOT / "dispatcher").rglob("*.py"):
        source = path.read_text("utf-8")
        if not re.search(r"monitoring\.logs import .*\blog\b|structlog|problems\.", source):
            continue
        module = ast.parse(source)
        for node in ast.walk(module):
            match node:
                case ast.Call(
                    func=ast.Attribute(attr="begin" | "incident"), args=[ast.Constant(), _, *level]
                ):
                    for each in ("error", "warning") if level else ("error",):
                        yield node.args[0].value, each, {keyword.arg for keyword in node.keywords}
                case ast.Call(args=arguments) if path.name in NAMED_BY_CALLERS and not (
                    arguments and isinstance(arguments[0], ast.Constant)
                ):
                    pass
                case ast.Call(func=ast.Attribute(value=ast.Name(id="log"), attr=method)):
                    level = "any" if method == "log" else LEVELS[method]
                    for event in texts_of(node.args[method == "log"], module):
                        yield event, level, {keyword.arg for keyword in node.keywords} - {None}


def events_of_the_monitor(engine, logbook):
    logbook.configure(level="debug")
    engine = Engine(engine.fleet.router, Settings(traffic={}).for_engine())
    monitor = Monitor(engine, summary_s=0)
    engine.apply(JobSubmitted(0, JobSpec("J1", "Dock 1")))
    for epoch in (0, 1):
        monitor.epoch_ended(EpochReport(epoch, "timer", "fifo", 1, 1, 1, 0.1, {}))
    monitor.decided(1, [JobStatus("J1", "queued", change, "", "V1", 1.0) for change in get_args(JobChange)])
    monitor.decided(1, [Notice(name, "") for name in get_args(NoticeName)])
    monitor.decided(1, [TrafficWait("V1", "A", 1.0, "J1"), JobStatus("J1", "done", "done", "", "V1", 1.0)])
    monitor.decided(1, [Assignment("V1", 1, "", park="P")])
    monitor.message_refused("topic", "", None)
    monitor.tick(0)
    return [(line["event"], line["level"], set(line)) for line in logbook.lines()]


def test_the_tables_of_log_events_have_every_event_with_its_level_and_fields(engine, logbook):
    in_code = {}
    for event, level, fields in [*events_in_the_source(), *events_of_the_monitor(engine, logbook)]:
        levels, known = in_code.setdefault(event, (set(), set()))
        levels.add(level)
        known |= fields - COMMON
    in_docs = {
        event: (set(levels.split(", ")), set(names(fields)))
        for events, levels, fields, _ in table("Event")
        for event in names(events)
    }
    assert in_docs == in_code


def test_the_table_of_metrics_has_every_metric_with_its_labels(engine):
    monitor = Monitor(engine)
    monitor.epoch_ended(EpochReport(1, "timer", "fifo", 1, 1, 1, 0.1, {}))
    in_code = {
        family.name + "_total" * (family.type == "counter"): set(family.samples[-1].labels)
        for family in Metrics(monitor, Settings(data_dir=ROOT), lambda: 0).collect()
    }
    assert {
        name: set(names(labels)) for cell, labels, _ in table("Metric") for name in names(cell)
    } == in_code


def test_the_table_of_routes_has_every_route(engine):
    app = make_app(access_of(Settings()), Settings(), bare_backend(engine))
    served = {route.canonical for route in app.router.resources() if not route.canonical.startswith("/page/")}
    assert {route.partition("?")[0] for routes, _ in table("Route") for route in names(routes)} == served
