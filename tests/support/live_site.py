"""The real daemon on a thread, with a broker and its HTTP server, on a copy of the forklift yard."""

import json
import shutil

from tests.support.daemon import ThreadDaemon
from tests.support.http_site import OPERATOR, OPERATOR_TOKEN
from tests.support.mosquitto import free_port
from tests.support.watching import YARD, fetch

PATIENT = {"silence_s": 900, "accept_s": 900}


class LiveSite(ThreadDaemon):
    """Its address stays the same over a restart."""

    def __init__(self, logbook, folder, broker, layout=None, **settings):
        address = f"127.0.0.1:{free_port()}"
        usual = {"http": address, "timeouts": PATIENT, "web": {"operator_token": OPERATOR_TOKEN}}
        layout = layout or shutil.copy(YARD / "layout.json", folder)
        super().__init__(logbook, folder, broker.url, layout, **usual | settings)
        self.url = f"http://{address}/"

    def get(self, path, headers=OPERATOR):
        return fetch(self.url, path, **headers)

    def link(self, kind, name):
        return self.post("links/new", {"kind": kind, "name": name, "url": self.url}).json()["url"]

    def post(self, topic, body, headers=OPERATOR):
        return fetch(self.url, f"/api/{topic}", "POST", json.dumps(body), **headers)
