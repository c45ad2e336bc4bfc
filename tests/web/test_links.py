import base64
import json
import re
from importlib.resources import files

import pytest
from typer.testing import CliRunner

from dispatcher.cli.app import build_app
from dispatcher.errors import InputError
from dispatcher.web.requester import MOST_OPEN_MOVES
from tests.support.http_site import OPERATOR, OPERATOR_TOKEN, http_site

POLL, MOVE = {"action": "poll"}, {"id": "R-00000001", "pickup": "N1", "dropoff": "Dock"}
WEB = {"token": "reader", "operator_token": OPERATOR_TOKEN}


@pytest.fixture
def site(tmp_path, logbook):
    with http_site(tmp_path, web=WEB) as site:
        yield site


def bearer(url):
    return {"Authorization": f"Bearer {url.partition('#')[2]}"}


def link(site, kind, name):
    return bearer(site.post("links/new", {"kind": kind, "name": name, "url": site.url}).json()["url"])


def run(*arguments):
    words = ["link", *map(str, arguments)]
    return CliRunner().invoke(build_app(["link"]), words, catch_exceptions=False)


def test_each_token_allows_only_its_own_routes(site):
    driver, requester = link(site, "driver", "FL1"), link(site, "requester", "Kim")
    tokens = {"driver": driver, "requester": requester, "operator": OPERATOR, "nobody": {}}
    tokens["reader"] = {"Authorization": "Bearer reader"}
    password = base64.b64encode(f":{driver['Authorization'][7:]}".encode()).decode()
    tokens["password"] = {"Authorization": f"Basic {password}"}

    def allowed(ask):
        return {name for name, headers in tokens.items() if ask(headers).status not in (401, 403)}

    for path, expected in {
        "/api/layout": {"driver", "requester", "operator", "reader"},
        "/api/moves": {"requester"},
        "/api/links": {"operator"},
        **{path: {"operator", "reader"} for path in ("/", "/api/state", "/api/jobs", "/api/job", "/metrics")},
        **{path: set(tokens) for path in ("/drive/FL1", "/request", "/page/phone/words.json")},
    }.items():
        assert allowed(lambda headers, path=path: site.get(path, **headers)) == expected, path
    for action, expected in {
        "drive/FL1": {"driver"},
        "drive/FL2": set(),
        "drive/fl1": set(),
        **{action: {"requester"} for action in ("moves/new", "moves/cancel")},
        **{action: {"operator"} for action in ("links/new", "links/revoke", "jobs/new", "jobs/cancel")},
        **{action: {"operator"} for action in ("jobs/resolve", "vehicles/FL1/command", "site/command")},
    }.items():
        assert allowed(lambda headers, action=action: site.post(action, {}, headers)) == expected, action
    assert site.post("drive/FL1", POLL, driver | {"Sec-Fetch-Site": "cross-site"}).status == 403


def test_a_link_holds_over_a_restart_until_it_is_revoked_and_its_token_is_kept_nowhere(tmp_path, logbook):
    with http_site(tmp_path, web=WEB) as site:
        driver = link(site, "driver", "지게차 1")
    with http_site(tmp_path, web=WEB) as site:
        action = "drive/%EC%A7%80%EA%B2%8C%EC%B0%A8%201"
        assert site.post(action, POLL, driver).json()["step"] == "locate"
        (listed,) = site.get("/api/links", **OPERATOR).json()["links"]
        (file,) = (tmp_path / "links").iterdir()
        assert driver["Authorization"][7:] not in file.name + file.read_text() + logbook.stream.getvalue()
        assert site.post("links/revoke", {"id": "*"}).status == 404
        assert site.post("links/revoke", {"id": listed["id"]}).json() == {"links": []}
        assert site.post(action, POLL, driver).status == 401
        assert site.get("/api/layout", **driver).status == 401
        for path in ("/api/access", "/api/moves", "/api/links"):
            assert site.get(path, **driver).headers["WWW-Authenticate"].startswith("Bearer")


def test_a_link_of_version_1_opens_and_a_damaged_one_is_named(site, tmp_path):
    headers = link(site, "requester", "Kim")
    (file,) = (tmp_path / "links").iterdir()
    file.write_text(
        '{"kind":"requester","name":"Lee","by":null,"version":1,"id":"0","created":"2026-03-02T08:00:00Z"}'
    )
    assert site.get("/api/moves", **headers).json()["requester"] == "Lee"
    file.write_text("{")
    assert site.get("/api/moves", **headers).status == 401
    assert file.name in site.get("/api/links", **OPERATOR).json()["error"]


def test_a_requester_sees_and_cancels_only_their_own_moves(site):
    kim, lee = link(site, "requester", "Kim"), link(site, "requester", "Lee")
    assert [site.post("moves/new", MOVE, headers).status for headers in (kim, kim, lee)] == [200, 200, 409]
    for wrong in ({"priority": 9}, {"requester": "Lee"}, {"vehicle": "V"}, {"id": "J17"}, {"weight_kg": -1}):
        assert site.post("moves/new", MOVE | {"id": "R-00000002"} | wrong, kim).status == 400
    assert site.post("moves/cancel", {"id": MOVE["id"]}, lee).status == 404
    assert site.post("moves/cancel", {"id": MOVE["id"]}, kim).json()["job"]["reason"] == "cancelled by Kim"
    seen = [site.get(f"/api/moves?id={MOVE['id']}&id=%00", **each).json()["moves"] for each in (kim, lee)]
    assert [[move["state"] for move in moves] for moves in seen] == [["cancelled"], []]


def test_one_link_can_neither_fill_the_queue_nor_use_up_anothers_rate(tmp_path, logbook):
    with http_site(tmp_path, web=WEB | {"writes_per_s": 1e-6}) as site:
        kim = bearer(run("requester", "Kim", "--data-dir", tmp_path, "--url", site.url).stdout.strip())
        assert [site.post("moves/new", MOVE, kim).status for _ in range(2)] == [200, 429]
        assert site.post("site/command", {"action": "pause"}).status == 200
    with http_site(tmp_path, web=WEB) as site:
        answers = [site.post("moves/new", MOVE | {"id": f"R-A{n:07}"}, kim) for n in range(MOST_OPEN_MOVES)]
        assert [answer.status for answer in answers[-2:]] == [200, 409]
        assert "100 open moves" in answers[-1].json()["error"]


def test_the_subcommand_makes_lists_and_revokes_links_of_a_running_daemon(site, tmp_path):
    folder = ("--data-dir", tmp_path)
    made = run("driver", "FL 1", *folder, "--qr", tmp_path / "code.png")
    assert re.fullmatch(r"http://127.0.0.1:8080/drive/FL%201#[\w-]{24}\n", made.stdout)
    assert "only this machine" in made.stderr and "web.operator_token" in made.stderr
    assert (tmp_path / "code.png").read_bytes().startswith(b"\x89PNG")
    headers = bearer(made.stdout.strip())
    assert site.post("drive/FL%201", POLL, headers).status == 200
    (listed,) = json.loads(run("list", *folder, "--json").stdout)["links"]
    assert re.search(f"{listed['id']} +driver .* FL 1", run("list", *folder).stdout)
    run("revoke", listed["id"], *folder)
    assert site.post("drive/FL%201", POLL, headers).status == 401

    for arguments, cause in [
        (("driver", "+", *folder), "a vehicle's id must not hold"),
        (("requester", " ", *folder), "1 to 100 characters"),
        *(
            (("driver", "V", *folder, "--url", url), "url: must be the server's address")
            for url in (
                "javascript:1",
                "http://[::1:8080",
                "http://yard:80800",
                "http://yard:8o8o",
                "http://:8080",
            )
        ),
        (("driver", "V", *folder, "--qr", "code.doc"), "must end in .png"),
        (("driver", "V", "--data-dir", tmp_path / "other"), "no daemon's data folder"),
        (("revoke", listed["id"], *folder), "there is no link"),
    ]:
        with pytest.raises(InputError, match=cause):
            run(*arguments)
    with pytest.raises(FileNotFoundError):
        run("driver", "V", *folder, "--qr", tmp_path / "absent" / "code.png")
    assert not list((tmp_path / "links").iterdir())


def test_every_language_has_every_word_with_the_same_blanks():
    folder = files("dispatcher.web") / "page" / "phone" / "words"
    blanks = {
        file.name: {
            key: set(re.findall(r"\{\w+}", text)) for key, text in json.loads(file.read_bytes()).items()
        }
        for file in folder.iterdir()
    }
    assert blanks.keys() >= {"en.json", "ko.json"}
    assert all(each == blanks["en.json"] for each in blanks.values())
