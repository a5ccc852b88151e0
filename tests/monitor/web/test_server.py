import base64
import gzip
import socket
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
from pydantic import ValidationError

from detectors.errors import InputError
from monitor.config.web import WebSettings
from monitor.metrics.telemetry import Telemetry
from monitor.web.documents import Documents
from monitor.web.server import serve
from tests.support.ports import reserve_port
from tests.support.programs import program, succeed
from tests.support.web import batch_of, get, noise, serving, watching


def connect(url):
    return socket.create_connection(("127.0.0.1", urlsplit(url).port))


def test_ready_follows_the_daemon_while_healthy_stays_up():
    telemetry = Telemetry()
    with serving(telemetry) as url:
        assert get(f"{url}/-/ready").status == 503
        telemetry.set_ready()
        assert get(f"{url}/-/ready").status == 200
        telemetry.set_unready("no broker")
        assert get(f"{url}/-/ready").body == b"not ready: no broker\n"
        assert get(f"{url}/-/healthy").status == 200


def test_without_a_token_loopback_answers_only_to_its_own_names():
    def statuses(settings, hosts, path="/metrics", **headers):
        with serve(WebSettings(listen="127.0.0.1:0", **settings), Telemetry()) as url:
            answers = [get(url + path, {"Host": host} | headers) for host in hosts]
        assert all(b"web.allowed_hosts" in each.body for each in answers if each.status == 403)
        return [each.status for each in answers]

    own = ["localhost:9733", "LOCALHOST.", "app.localhost", "127.0.0.1:1", "[::1]:9733"]
    foreign = ["proxy.example:443", "localhost.example", "127.0.0.1.example"]
    assert statuses({}, own + foreign) == [200] * 5 + [403] * 3
    assert statuses({}, foreign, "/api/v1/status") == [403] * 3
    assert statuses({}, foreign, "/-/healthy") == [200] * 3
    assert statuses({"allowed_hosts": ["Proxy.example"]}, foreign) == [200, 403, 403]
    assert statuses({"token": "t"}, foreign, Authorization="Bearer t") == [200] * 3


def test_metrics_are_compressed_only_on_request():
    with serving(Telemetry()) as url:
        assert b"breakline_build_info{" in get(f"{url}/metrics").body
        packed = get(f"{url}/metrics", headers={"Accept-Encoding": "gzip"}).body
        assert b"breakline_build_info{" in gzip.decompress(packed)


def test_stopping_frees_the_port_and_every_thread():
    threads = set(threading.enumerate())
    with serving(Telemetry(), reserve_port()) as url:
        idle = connect(url)
        get(f"{url}/metrics")
    with idle, pytest.raises(ConnectionRefusedError):
        connect(url)
    assert set(threading.enumerate()) <= threads


def test_a_malformed_request_is_refused_without_a_traceback_in_the_log(caplog):
    with serving(Telemetry()) as url, connect(url) as client:
        client.sendall(b"GET / HTTP/9\r\n\r\n")
        assert b" 400 " in client.recv(100)
    assert caplog.text == ""


def test_a_port_in_use_is_one_clear_line():
    with serving(Telemetry()) as url:
        taken = WebSettings(listen=urlsplit(url).netloc)
        with pytest.raises(InputError, match="already in use"), serve(taken, Telemetry()):
            pass


@pytest.mark.parametrize(
    "settings",
    [{"listen": "9733"}, {"listen": "host:99999"}, {"tls_cert": "alone.pem"}, {"token": ""}],
)
def test_settings_that_cannot_work_or_would_not_protect_are_refused(settings):
    with pytest.raises(ValidationError):
        WebSettings(**settings)


def test_the_token_guards_everything_but_the_probes(tmp_path):
    (tmp_path / "token").write_text("s3cret\n")
    password = "Basic " + base64.b64encode(b"anyone:s3cret").decode()
    with serving(Telemetry(), token_file=tmp_path / "token") as url:
        for path in ("/", "/metrics", "/api/v1/series", "/static/app.js"):
            assert get(url + path).status == 401
            for wrong in ("Bearer s3cre", "Bearer", "s3cret", "Basic é"):
                assert get(url + path, headers={"Authorization": wrong}).status == 401
            for right in ("Bearer s3cret", password):
                assert get(url + path, headers={"Authorization": right}).status == 200
        assert get(f"{url}/-/healthy").status == 200
        assert get(f"{url}/-/ready").status == 503


@pytest.mark.programs
def test_tls_serves_while_another_client_never_shakes_hands(tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    succeed(program("openssl"), *request.split(), "-out", cert, "-keyout", key)
    with serving(Telemetry(), tls_cert=cert, tls_key=key) as url, connect(url):
        assert url.startswith("https://")
        assert get(f"{url}/metrics", tls=ssl.create_default_context(cafile=cert)).status == 200
    with pytest.raises(InputError, match="PEM"), serving(Telemetry(), tls_cert=key, tls_key=cert):
        pass


def test_clients_that_stall_block_neither_scrapes_nor_ingestion():
    telemetry = watching({"a": noise(1_000)})
    with serving(telemetry) as url, connect(url) as unfinished, connect(url) as unread:
        unfinished.sendall(b"GET /metrics HTTP/1.1\r\nHo")
        unread.sendall(b"GET /api/v1/detail?name=a HTTP/1.1\r\nHost: test\r\n\r\n" * 200)
        telemetry.engines()["feeds/0"].feed(batch_of({"b": noise(200)}))
        assert b"breakline_observations_total 1200" in get(f"{url}/metrics").body


def test_a_slow_page_does_not_delay_a_scrape(monkeypatch):
    begun, release = threading.Event(), threading.Event()
    monkeypatch.setattr(Documents, "status", lambda _: begun.set() or release.wait(120))
    with serving(Telemetry()) as url, ThreadPoolExecutor(1) as browser:
        page = browser.submit(get, f"{url}/api/v1/status")
        assert begun.wait(60)
        assert get(f"{url}/metrics").status == 200
        assert not page.done()
        release.set()
