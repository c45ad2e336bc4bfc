import base64
import json
import re
import sqlite3
from contextlib import closing

import pytest
from jsonschema import Draft202012Validator

from dispatcher.journal.reader import JournalReader
from dispatcher.settings.site import Settings
from dispatcher.web.access import access_of
from dispatcher.web.server import make_app
from tests.support.http_site import OPERATOR, OPERATOR_TOKEN, bare_backend, http_site

JOB = {"id": "J", "pickup": "N1"}


@pytest.fixture
def site(tmp_path, logbook):
    with http_site(
        tmp_path, web={"token": "reader", "operator_token": OPERATOR_TOKEN, "allowed_hosts": ["proxy"]}
    ) as site:
        yield site


def stored(folder):
    with JournalReader(folder / "journal.sqlite") as reader:
        return reader.present()[1]


def test_a_job_is_in_the_journal_when_200_comes_and_may_be_sent_again(site, tmp_path):
    answer = site.post("jobs/new", JOB)
    assert (answer.status, answer.json()["ok"], answer.json()["job"]["state"]) == (200, True, "queued")
    assert [job.spec.id for job in stored(tmp_path).jobs] == ["J"]
    assert site.post("jobs/new", JOB).status == 200
    assert site.post("jobs/cancel", {"id": "J"}).json()["job"]["state"] == "cancelled"
    assert stored(tmp_path).jobs == []


def test_what_cannot_be_obeyed_gets_4xx_and_the_cause_as_the_openapi_document_says(site):
    document = site.get("/api/openapi.json", **OPERATOR).json()
    site.post("jobs/new", JOB)
    for topic, body, status, cause in [
        ("jobs/new", b"{", 400, "not valid JSON"),
        ("jobs/new", b"", 400, "not valid JSON"),
        ("jobs/new", {"id": "K", "pick_up": "N1"}, 400, "did you mean 'pickup'"),
        ("jobs/new", {"id": "K", "pickup": "Mars"}, 422, "no place 'Mars'"),
        ("jobs/new", {"id": "J", "pickup": "N2"}, 409, "other content"),
        ("jobs/cancel", {"id": "K"}, 404, "no job 'K'"),
        ("jobs/new/", JOB, 404, "no route '/api/jobs/new/'"),
        ("jobs/new", b" " * 70_000, 413, "limits.message_bytes"),
        ("jobs/new", iter([b" " * 40_000] * 2), 413, "limits.message_bytes"),
        ("vehicles/a%2Fb/command", {"action": "pause"}, 400, "must not hold '/'"),
    ]:
        answer = site.post(topic, body)
        assert (answer.status, answer.json()["ok"]) == (status, False)
        assert cause in answer.json()["error"]
        described = document["paths"]["/api/jobs/new"]["post"]["responses"][str(status)]
        schema = described["content"]["application/json"]["schema"]
        Draft202012Validator({**schema, "components": document["components"]}).validate(answer.json())


def test_commands_are_in_the_journal_when_200_comes(site, tmp_path):
    site.report("V {1}", status="idle", node="N0")
    site.post("jobs/new", JOB)
    for topic, body, status in [
        ("vehicles/V%20%7B1%7D/command", {"action": "disable"}, 200),
        ("vehicles/V%20%7B1%7D/command", {"action": "charge"}, 409),
        ("vehicles/W/command", {"action": "disable"}, 404),
        ("site/command", {"action": "close", "place": "Dock", "by": "Kim"}, 200),
        ("site/command", {"action": "close", "place": "Mars"}, 409),
        ("jobs/update", {"id": "J", "priority": 3}, 200),
        ("jobs/resolve", {"id": "J", "action": "resume"}, 409),
    ]:
        answer = site.post(topic, body)
        assert (answer.status, answer.json()["detail"] is not None) == (status, status == 200), answer.body
    state = stored(tmp_path)
    assert (state.vehicles[0].disabled, state.site.closures[0].by, state.jobs[0].spec.priority) == (
        True,
        "Kim",
        3,
    )


def test_the_setting_turns_a_lookalike_field_into_a_rejection(tmp_path, logbook):
    with http_site(tmp_path, native={"unknown_fields": "reject_lookalikes"}) as site:
        answer = site.post("jobs/new", {**JOB, "weightKg": 5000})
    assert (answer.status, answer.json()["job"]["state"], stored(tmp_path).jobs) == (400, "rejected", [])


def test_a_caller_is_told_of_a_lookalike_field_every_time_and_the_log_once(site, logbook):
    for name in "AB":
        (warning,) = site.post("jobs/new", {"id": name, "pickup": "N1", "weightKg": 5000}).json()["warnings"]
        assert "weightKg" in warning and "cannot lift" in warning
    assert [line["field"] for line in logbook.lines("field_ignored")] == ["weightKg"]


def test_only_the_operators_bearer_token_from_this_site_writes(site, tmp_path, logbook):
    basic = {"Authorization": "Basic " + base64.b64encode(f":{OPERATOR_TOKEN}".encode()).decode()}
    for headers, status in [
        ({}, 401),
        ({"Authorization": "Bearer wrong"}, 401),
        ({"Authorization": "Bearer reader"}, 403),
        (basic, 403),
        ({**OPERATOR, "Origin": "http://other.example"}, 403),
        ({**OPERATOR, "Origin": "null"}, 403),
        ({**OPERATOR, "Sec-Fetch-Site": "same-site"}, 403),
        ({**OPERATOR, "Host": "other.example"}, 403),
    ]:
        assert site.post("jobs/new", JOB, headers).status == status, headers
    assert stored(tmp_path).jobs == []
    assert (
        "Access-Control-Allow-Origin" not in site.get("/api/jobs/new", method="OPTIONS", **OPERATOR).headers
    )
    for own in (
        {"Origin": site.url.rstrip("/")},
        {"Origin": "https://proxy"},
        {"Sec-Fetch-Site": "same-origin"},
    ):
        assert site.post("jobs/new", JOB, OPERATOR | own).status == 200
    assert site.get("/api/access", **basic).json() == {
        "name": "reader",
        "actions": ["read"],
        "writes_enabled": True,
    }
    assert "site/command" in site.get("/api/access", **OPERATOR).json()["actions"]
    assert logbook.lines("http_refused") and OPERATOR_TOKEN not in logbook.stream.getvalue()


def test_past_the_rate_limit_it_is_429_and_strangers_use_none_of_it(tmp_path, logbook):
    with http_site(tmp_path, web={"operator_token": OPERATOR_TOKEN, "writes_per_s": 1e-6}) as site:
        assert [site.post("jobs/new", JOB, {}).status for _ in range(3)] == [401] * 3
        first, second = site.post("jobs/new", JOB), site.post("jobs/new", {"id": "K", "pickup": "N1"})
        assert (first.status, second.status, second.headers["Retry-After"]) == (200, 429, "1")
    assert len(stored(tmp_path).jobs) == 1


def test_without_the_journal_it_is_503(site, tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal.sqlite", timeout=60)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert site.post("jobs/new", JOB).status == 503


def test_the_openapi_document_has_every_api_route_and_no_loose_reference(site, engine):
    text = site.get("/api/openapi.json", **OPERATOR).body.decode()
    document = json.loads(text)
    app = make_app(access_of(Settings()), Settings(), bare_backend(engine))
    served = {route.canonical for route in app.router.resources() if route.canonical.startswith("/api/")}
    assert set(document["paths"]) == served - {"/api/openapi.json"}
    assert set(re.findall(r'"\$ref":"#/components/schemas/(\w+)"', text)) <= set(
        document["components"]["schemas"]
    )
    assert "weight_kg" in document["components"]["schemas"]["NewJob"]["properties"]


def test_a_wrong_method_is_answered_with_the_right_one(site):
    answer = site.get("/api/jobs/new", **OPERATOR)
    assert (answer.status, answer.json()) == (405, {"error": "this route takes POST, not GET"})
    assert site.post("jobs", JOB).json()["error"] == "this route takes GET and HEAD, not POST"
