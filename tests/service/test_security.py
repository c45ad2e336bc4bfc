import subprocess

import pytest

from tests.support.commands import dispatcher, dispatcher_json
from tests.support.daemon import Daemon
from tests.support.mosquitto import Mosquitto, program

PASSWORD = "correct-horse-7"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    authority = "-addext keyUsage=keyCertSign"
    for name, options in (("ca", authority), ("other", authority), ("server", signed), ("client", signed)):
        request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} {options}"
        command = [program("openssl"), *request.split(), "-keyout", f"{name}.key", "-out", f"{name}.crt"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", folder / "users", "site", PASSWORD], check=True)
    (folder / "password").write_text(PASSWORD + "\r\n")
    return folder


@pytest.fixture
def strict_broker(tmp_path, keys):
    config = f"cafile {keys}/ca.crt\ncertfile {keys}/server.crt\nkeyfile {keys}/server.key\n"
    with Mosquitto(
        tmp_path / "broker", f"{config}require_certificate true\npassword_file {keys}/users"
    ) as broker:
        broker.url = broker.url.replace("mqtt:", "mqtts:")
        yield broker


def settings(keys, **changes):
    files = {
        "ca_file": "ca.crt",
        "cert_file": "client.crt",
        "key_file": "client.key",
        "password_file": "password",
    }
    values = {"username": "site", **{key: keys / name for key, name in files.items()}, **changes}
    return "".join(f'mqtt.{key} = "{value}"\n' for key, value in values.items() if value)


@pytest.mark.parametrize(("version", "source"), [("3.1.1", "file"), ("5", "environment")])
def test_tls_a_client_certificate_and_a_password_work_and_the_password_is_written_nowhere(
    tmp_path, strict_broker, layout, keys, version, source, monkeypatch
):
    if source == "environment":
        monkeypatch.setenv("DISPATCHER_MQTT__PASSWORD", PASSWORD)
    text = settings(keys, version=version, **({"password_file": None} if source == "environment" else {}))
    daemon = Daemon(tmp_path, strict_broker.url, layout, settings=text + 'log.level = "debug"')
    flags = ("--config", daemon.config, "--broker", strict_broker.url, "--site", "test")
    (tmp_path / "jobs.csv").write_text("id,pickup\n" + "".join(f"J{number},N1\n" for number in range(300)))
    with daemon:
        assert len(dispatcher_json("submit", tmp_path / "jobs.csv", *flags)["jobs"]) == 300
        daemon.kill()
        dispatcher("submit", "--id", "while away", "--pickup", "N2", "--timeout", 0.1, *flags, expect=1)
        daemon.start()
        assert dispatcher_json("explain", "while away", *flags)["state"] == "queued"
        daemon.stop()
    assert f"(p{5 if version == '5' else 2}, c0" in strict_broker.log.read_text()
    written = [daemon.log, *daemon.data_dir.iterdir()]
    assert not [path for path in written if PASSWORD.encode() in path.read_bytes()]
    assert PASSWORD not in dispatcher("export", "--data-dir", daemon.data_dir).stdout


@pytest.mark.parametrize(
    ("wrong", "reason"), [("ca_file", "certificate verify failed"), ("username", "not authorized")]
)
def test_a_broker_that_is_not_trusted_or_does_not_let_us_in_is_named_with_the_cause(
    tmp_path, strict_broker, layout, keys, wrong, reason
):
    daemon = Daemon(
        tmp_path, strict_broker.url, layout, settings=settings(keys, **{wrong: keys / "other.crt"})
    )
    try:
        assert reason in daemon.start(wait=False).wait_for("broker_lost")["reason"].lower()
    finally:
        daemon.kill()


def test_a_bad_address_is_refused_without_repeating_its_password():
    result = dispatcher("status", "--broker", f"http://site:{PASSWORD}@127.0.0.1:1", expect=2)
    assert result.stderr == "error: broker: must be mqtt://HOST:PORT or mqtts://HOST:PORT\n"
