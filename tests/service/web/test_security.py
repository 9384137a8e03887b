import base64
import ssl
import subprocess

import pytest
import trustme

from tests.support.daemon import Daemon, command
from tests.support.proxies import http_server
from tests.support.servers import Mosquitto, program, request
from tests.support.streams import TOPIC, steady
from tests.support.waiting import until

TOKEN = "a-token-of-some-length"


@pytest.fixture
def authority(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other-ca.pem")
    for name, identity in (("server", "127.0.0.1"), ("client", "daemon")):
        authority.issue_cert(identity).private_key_and_cert_chain_pem.write_to_path(tmp_path / f"{name}.pem")
    return authority


def test_mqtt_with_tls_a_client_certificate_and_a_password(tmp_path, authority):
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", tmp_path / "passwords", "shm", "hunter2"], check=True)
    settings = f"""cafile {tmp_path}/ca.pem
certfile {tmp_path}/server.pem
keyfile {tmp_path}/server.pem
require_certificate true
password_file {tmp_path}/passwords"""

    def credentials(ca, password):
        (tmp_path / "password").write_text(f"{password}\n")
        return (
            f'username = "shm"\npassword_file = "../password"\ncertificate_file = "../client.pem"\nca_file = "../{ca}"'
        )

    def prepare(client):
        client.tls_set(tmp_path / "ca.pem", tmp_path / "client.pem")
        client.username_pw_set("shm", "hunter2")

    with Mosquitto(tmp_path, settings) as broker, Daemon(tmp_path, broker.url.replace("mqtt", "mqtts")) as daemon:
        for ca, password, words in (
            ("other-ca.pem", "hunter2", "verify failed"),
            ("ca.pem", "hunter3", "Not authorized"),
        ):
            daemon.configure(mqtt=credentials(ca, password)).start(subscribed=False)
            until(lambda words=words: words in daemon.log(), words)
            assert (daemon.is_subscribed(), daemon.stop()) == (False, 0)
        daemon.configure(mqtt=credentials("ca.pem", "hunter2")).start()
        broker.publish(TOPIC, [steady(2000)], prepare=prepare)
        daemon.counted(20_000)
        assert "hunter" not in daemon.log() + command("check-config", daemon.config).stdout


def test_influxdb_over_tls_is_verified(daemon, broker, authority):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    with http_server(lambda call: (204, ""), context) as (url, calls):
        daemon.configure(f'[influxdb]\nurl = "{url}"\nca_file = "../other-ca.pem"').start()
        broker.publish(TOPIC, [steady()])
        until(lambda: "verify failed" in daemon.log())
        assert calls == []
        daemon.configure(f'[influxdb]\nurl = "{url}"\nca_file = "../ca.pem"').restart()
        until(lambda: calls)


def test_every_route_that_changes_state_needs_the_token(daemon):
    daemon.start()
    token = (daemon.state / "token").read_text().strip()
    basic = "Basic " + base64.b64encode(f"any:{token}".encode()).decode()
    assert (daemon.state / "token").stat().st_mode & 0o077 == 0
    for path in ("/api/v1/backfill?wec=wec-01&component=pto", "/api/v1/alarms/acknowledge"):
        for header in ("", "Bearer ", "Bearer wröng", basic):
            assert request(daemon.url + path, steady(), {"Authorization": header})[0] == 401
    wrong = "Basic " + base64.b64encode(b"any:wrong").decode()
    for header, status in (("", 401), (wrong, 401), (basic, 200)):  # No other site can add the page's header.
        assert request(f"{daemon.url}/page/sign-in", {}, {"Authorization": header, "X-Shm-Page": "1"})[0] == status
    assert token not in request(f"{daemon.url}/page/sign-in")[1]
    assert daemon.screw()["samples"] == 0
    assert daemon.post("/api/v1/backfill?wec=wec-01&component=pto", b" " * 5_000_000)[0] == 413
    assert daemon.post("/api/v1/backfill?wec=wec-01&component=pto", steady())[0] == 200
    assert token not in daemon.log()


def test_reading_can_be_made_to_need_the_token(daemon):
    daemon.configure(http=f'token = "{TOKEN}"\nprotect_reads = true').start()
    basic = "Basic " + base64.b64encode(f"any:{TOKEN}".encode()).decode()
    for path in ("/", "/metrics", "/api/v1/status", "/api/v1/alarms", "/api/v1/refused"):
        headers = ("", "Basic ???", f"Bearer {TOKEN}", basic)
        assert [request(daemon.url + path, None, {"Authorization": h})[0] for h in headers] == [401, 401, 200, 200]
    assert "token is missing or wrong" in command("status", "--url", daemon.url).stderr
    assert command("status", "--config", daemon.config).returncode == 0
