import json
import os
import re
import subprocess
import sys

import pytest
import yaml

from dispatcher.service.broker import broker_of
from dispatcher.settings.loading import load_settings
from dispatcher.web.access import access_of
from tests.support.mosquitto import program
from tests.support.shared import ROOT
from tests.support.watching import WatchedDaemon, samples

DEPLOY = ROOT / "deploy"
DOCKERFILE = (DEPLOY / "Dockerfile").read_text().replace("\\\n", " ")


def run(name, *arguments):
    result = subprocess.run([program(name), *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_systemd_accepts_the_unit_and_rates_it_as_well_confined(tmp_path):
    unit = tmp_path / "dispatcher@yard.service"
    text = (DEPLOY / "dispatcher@.service").read_text()
    unit.write_text(text.replace("/opt/dispatcher/bin/dispatcher", sys.executable))
    assert unit.name not in run("systemd-analyze", "verify", unit)
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_promtool_accepts_the_files_and_each_alert_fires_only_when_it_should():
    cases = ROOT / "tests/deploy/alert_cases.yml"
    run("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    run("promtool", "test", "rules", cases)
    for alert in re.findall(r"alert: (\w+)", (DEPLOY / "prometheus/alerts.yml").read_text()):
        assert alert in cases.read_text()


def test_the_health_check_and_the_alerts_fit_the_real_daemon(tmp_path, broker):
    _, *check = json.loads(re.search(r"^HEALTHCHECK .* CMD (.*)$", DOCKERFILE, re.MULTILINE)[1])
    with WatchedDaemon(tmp_path, broker.url) as daemon:
        variables = {**os.environ, "DISPATCHER_HTTP": daemon.url.removeprefix("http://").rstrip("/")}
        assert subprocess.run([sys.executable, *check], env=variables).returncode == 0
        served = {name.split()[0] for name in samples(daemon.get("/metrics").body)}
    assert subprocess.run([sys.executable, *check], env=variables, capture_output=True).returncode == 1
    assert set(re.findall(r"dispatcher_\w+", (DEPLOY / "prometheus/alerts.yml").read_text())) <= served


@pytest.mark.parametrize("name", ["daemon", "operator"])
def test_a_services_variables_and_folder_make_working_settings(name, monkeypatch):
    service = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"][name]
    folder = DEPLOY / re.fullmatch(r"\$\{SITE_FOLDER:-(.*)\}:/etc/dispatcher:ro", service["volumes"][0])[1]
    variables = dict(re.findall(r"(DISPATCHER_\w+)=(\S+)", DOCKERFILE)) | service["environment"]
    for key, value in variables.items():
        monkeypatch.setenv(
            key, re.sub(r"\$\{(\w+).*\}", r"\1", value).replace("/etc/dispatcher", str(folder))
        )
    settings = load_settings(None)
    broker, acl = broker_of(settings), (DEPLOY / "mosquitto/acl").read_text()
    assert (broker.host, broker.port, broker.username) == ("broker", 1884, name)
    assert f"user {name}\n" in acl and f"dispatch/v1/{settings.site}/" in acl
    assert settings.layout.exists() and (DEPLOY / service["build"]["context"]).resolve() == ROOT
    if name == "daemon":
        assert set(access_of(settings).grants) == {"WEB_TOKEN", "OPERATOR_TOKEN"}
        assert f"journal:{settings.data_dir}" in service["volumes"]
