"""The real daemon with its HTTP server on, and ways to look at it."""

import http.client
import json
from typing import NamedTuple
from urllib.parse import urlsplit

from prometheus_client.parser import text_string_to_metric_families

from tests.support.daemon import Daemon
from tests.support.shared import ROOT

YARD = ROOT / "config" / "forklift-yard"


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)


def fetch(url, path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    try:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read())
    finally:
        connection.close()


def samples(text):
    """By name, followed by the labels' values."""
    return {
        " ".join([sample.name, *sample.labels.values()]): sample.value
        for family in text_string_to_metric_families(text.decode())
        for sample in family.samples
    }


class WatchedDaemon(Daemon):
    def __init__(self, folder, broker_url, layout=YARD / "layout.json", *flags, **options):
        super().__init__(folder, broker_url, layout, "--http", "127.0.0.1:0", *flags, **options)

    @property
    def url(self):
        return self.events("http_listening")[-1]["url"]

    def get(self, path, **options):
        return fetch(self.url, path, **options)
