import io
import json
import logging

import pytest
import structlog

from dispatcher.core.engine import Engine
from dispatcher.files.layouts.formats import read_layout
from dispatcher.layout.roads import Router
from dispatcher.monitoring import logs
from dispatcher.settings.engine import EngineSettings
from dispatcher.settings.monitoring import LogSettings
from tests.support.watching import YARD


class Logbook:
    def __init__(self):
        self.configure()

    def configure(self, stream=None, **settings):
        self.stream = stream or io.StringIO()
        logs.configure_logs(LogSettings(**settings), self.stream)

    def lines(self, event=None):
        lines = map(json.loads, self.stream.getvalue().splitlines())
        return [line for line in lines if event in (None, line["event"])]


@pytest.fixture
def logbook(monkeypatch):
    monkeypatch.setattr(logs, "_writer", None)
    monkeypatch.setattr(logging.root, "handlers", [])
    yield Logbook()
    logging.captureWarnings(False)
    structlog.reset_defaults()


@pytest.fixture
def engine():
    return Engine(Router(read_layout(YARD / "layout.json")), EngineSettings(policy="hungarian-im"))
