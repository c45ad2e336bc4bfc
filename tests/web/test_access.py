import socket
from dataclasses import replace

import pytest

from dispatcher.errors import InputError, ServiceError
from dispatcher.settings.loading import load_settings
from dispatcher.settings.site import Settings
from dispatcher.web.access import access_of
from dispatcher.web.grants import OPERATOR, READ, READER, Grant


@pytest.mark.parametrize(
    ("text", "url"),
    [
        ("127.0.0.1:9000", "http://127.0.0.1:9000/"),
        (" http://LocalHost:9000/ ", "http://localhost:9000/"),
        ("[::1]:9000", "http://[::1]:9000/"),
        ("9000", "http://127.0.0.1:9000/"),
    ],
)
def test_a_loopback_address_needs_no_token(text, url):
    access = access_of(Settings(http=text))
    assert access.url(access.port) == url


def test_off_is_off():
    assert access_of(Settings(http="OFF")) is None


@pytest.mark.parametrize("text", ["", "localhost", ":80", "localhost:65536", "::1:80", "a..b:80", "a b:1"])
def test_a_malformed_address_is_refused(text):
    with pytest.raises(InputError, match="http: must be HOST:PORT"):
        access_of(Settings(http=text))


@pytest.mark.parametrize("text", ["0.0.0.0:80", "[::]:80", "192.0.2.1:80", "localhost.example:80"])
def test_any_other_address_needs_a_token_or_the_opt_out(text):
    with pytest.raises(InputError, match=r"web\.token.*web\.allow_anonymous"):
        access_of(Settings(http=text))
    assert access_of(Settings(http=text, web={"allow_anonymous": True})).grant_for("").allows(READ)
    guarded = access_of(Settings(http=text, web={"token": "sesame", "allow_anonymous": True}))
    assert guarded.grant_for("Bearer sesame").allows(READ) and not guarded.grant_for("").allows(READ)
    assert "sesame" not in repr(guarded)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_file_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "token").write_bytes("sesame\r\n".encode(encoding))
    (tmp_path / "site.toml").write_text('[web]\ntoken_file = "token"')
    assert access_of(load_settings(tmp_path / "site.toml")).grants == {"sesame": READER}


def test_a_token_of_digits_in_a_variable_stays_text(monkeypatch):
    monkeypatch.setenv("DISPATCHER_WEB__TOKEN", "0123456789")
    assert access_of(load_settings(None)).grants == {"0123456789": READER}


@pytest.mark.parametrize("content", [None, b"", b"\n", b"open sesame", b"sesame\xff"])
def test_an_unusable_token_file_is_refused_without_showing_it(tmp_path, content):
    if content is not None:
        (tmp_path / "token").write_bytes(content)
    with pytest.raises(InputError, match=r"web\.token_file") as refusal:
        access_of(Settings(web={"token_file": tmp_path / "token"}))
    assert "sesame" not in str(refusal.value)


def test_the_default_port_gives_way_but_a_named_one_fails(logbook):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with replace(access_of(Settings()), port=port).listen() as moved:
            assert moved.getsockname()[0] == "127.0.0.1" and moved.getsockname()[1] != port
        assert len(logbook.lines("http_moved")) == 1
        with pytest.raises(
            ServiceError, match=f"cannot listen on 127.0.0.1:{port}: Address already in use. "
        ):
            replace(access_of(Settings(http="127.0.0.1:8080")), port=port).listen()


def test_the_operators_token_comes_from_a_file_and_does_not_open_the_server_to_other_machines(tmp_path):
    (tmp_path / "token").write_text("sesame\n")
    (tmp_path / "site.toml").write_text('[web]\noperator_token_file = "token"')
    assert access_of(load_settings(tmp_path / "site.toml")).grant_for("Bearer sesame") == OPERATOR
    with pytest.raises(InputError, match="other machines"):
        access_of(load_settings(tmp_path / "site.toml", http="0.0.0.0:80"))


def test_a_grant_can_be_limited_to_one_vehicle():
    driver = Grant("driver", frozenset({"vehicles/V1/+"}))
    actions = ("vehicles/V1/command", "vehicles/V2/command", "vehicles/+/command", "vehicles/V1", READ)
    assert [action for action in actions if driver.allows(action)] == ["vehicles/V1/command"]
