"""Credentials, TLS, and the answers that a proxy or a store other than Prometheus may give."""

import gzip
import json
import time
from email.utils import formatdate

import pytest

from detectors.errors import InputError
from monitor.cli.main import invoke
from monitor.config.prometheus import PrometheusSettings
from monitor.sources.prometheus.client import Client, TooMuch, Unavailable
from tests.support.http_server import answering
from tests.support.ports import reserve_port
from tests.support.programs import program, succeed
from tests.support.prometheus import prometheus

SECRET = "hunter2"
# Its bcrypt hash, as Prometheus' web config takes it.
HASHED = "$2b$04$OVzxTKfZgjv0uTYZg9dDUuK5Wk5/UEbdKYyFva/M8rocAXeef0lHe"
ONE = {"status": "success", "data": {"result": [{"metric": {}, "values": [[0, "1"]]}]}}


def ask(**settings):
    result, warnings = Client(PrometheusSettings(**settings)).query_range("1", 0, 0, 1000)
    return result[0].values, warnings


@pytest.mark.programs
def test_a_prometheus_with_tls_a_client_certificate_and_a_password(tmp_path):
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    succeed(
        *(program("openssl"), "req", "-x509", "-newkey", "ec", "-nodes", "-subj", "/CN=test"),
        *("-pkeyopt", "ec_paramgen_curve:P-256", "-addext", "subjectAltName=IP:127.0.0.1"),
        *("-out", cert, "-keyout", key),
    )
    mutual = {"client_auth_type": "RequireAndVerifyClientCert", "client_ca_file": cert}
    tls = {"cert_file": cert, "key_file": key}
    web = {"tls_server_config": tls | mutual, "basic_auth_users": {"ann": HASHED}}
    (tmp_path / "web.yml").write_text(json.dumps(web))
    with prometheus(tmp_path, f"--web.config.file={tmp_path}/web.yml") as plain:
        url, tls = plain.replace("http", "https"), tls | {"ca_file": cert}
        assert ask(url=url, user="ann", password=SECRET, **tls)[0] == [(0, "1")]
        assert ask(url=url.replace("//", f"//ann:{SECRET}@") + "/graph", **tls)[0] == [(0, "1")]
        with pytest.raises(InputError, match=r"HTTP 401.*prometheus\.user"):
            ask(url=url, user="ann", password="wrong", **tls)
        with pytest.raises(InputError, match=r"certificate fails.*ca_file"):
            ask(url=url)


def test_headers_are_sent_and_a_rotated_token_is_read_again(tmp_path):
    seen, file = [], tmp_path / "token"

    def answer(request):
        seen.append([request.headers[name] for name in ("Authorization", "X-Scope-OrgID", "X-Key")])
        return 200, {"Content-Encoding": "gzip"}, gzip.compress(json.dumps(ONE).encode())

    with answering(answer) as url:
        given = {"token_file": file, "tenant": "shop", "headers": {"X-Key": "k"}}
        client = Client(PrometheusSettings(url=url, **given))
        for token in ("old", "new"):
            file.write_text(f"{token}\n")
            client.query_range("1", 0, 0, 1000)
    assert seen == [["Bearer old", "shop", "k"], ["Bearer new", "shop", "k"]]


@pytest.mark.parametrize(
    ("address", "variables"),
    [
        (f"http://ann:{SECRET}@HOST", {}),
        (f"http://ann:{SECRET}/x@HOST", {}),
        (f"ftp://ann:{SECRET}@HOST", {}),
        (f"http://HOST?key={SECRET}", {}),
        ("HOST", {"TOKEN": SECRET}),
        ("HOST", {"TOKEN": f"{SECRET}\nmore"}),
        ("HOST", {"HEADERS": json.dumps({"X-Key": SECRET})}),
    ],
)
def test_no_secret_is_shown_even_if_the_server_repeats_it(address, variables, monkeypatch, capsys):
    for name, value in variables.items():
        monkeypatch.setenv(f"BREAKLINE_PROMETHEUS__{name}", value)
    with answering(lambda request: (403, {}, f"{request.path} {request.headers}".encode())) as url:
        address = address.replace("HOST", url.removeprefix("http://"))
        assert invoke(["replay", "--prometheus", address, "--query", "1"]) == 2
    shown = capsys.readouterr().err
    assert "Prometheus" in shown
    assert SECRET not in shown
    assert "YW5uOmh1bnRlcjI" not in shown


def test_warnings_are_passed_on():
    body = json.dumps(ONE | {"warnings": ["a store is\ndown"], "isPartial": True}).encode()
    with answering(lambda _: (200, {}, body)) as url:
        assert ask(url=url)[1] == ["a store is down", "the answer is partial"]


@pytest.mark.parametrize(
    ("answer", "kind", "cause"),
    [
        ((302, {"Location": "/login"}, b""), InputError, "a redirect"),
        ((200, {}, b"<html>Welcome</html>"), InputError, "check the address"),
        ((502, {}, b"<h1>Bad Gateway</h1>"), Unavailable, "HTTP 502: Bad Gateway"),
        ((429, {}, b"too many requests"), Unavailable, "HTTP 429"),
        ((200, {"Content-Length": "99"}, b'{"status"'), Unavailable, "cut short"),
        ((503, {}, b'{"status": "error", "error": "query timed out"}'), TooMuch, "timed out"),
    ],
)
def test_a_failure_says_whether_to_try_again(answer, kind, cause):
    with answering(lambda _: answer) as url, pytest.raises(InputError, match=cause) as raised:
        ask(url=url)
    assert raised.type is kind


def test_a_server_that_is_down_is_named():
    url = f"http://127.0.0.1:{reserve_port()}"
    with pytest.raises(Unavailable, match=f"cannot reach Prometheus at {url}: Connection refused"):
        ask(url=url)


def test_a_server_whose_clock_is_behind_sets_the_present():
    then = time.time() - 3_600
    with answering(lambda _: (200, {"Date": formatdate(then)}, json.dumps(ONE).encode())) as url:
        client = Client(PrometheusSettings(url=url))
        client.query_range("1", 0, 0, 1000)
    assert then - 1 < client.now() < then + 600
