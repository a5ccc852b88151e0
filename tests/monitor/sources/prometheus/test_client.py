"""Credentials, TLS, and the answers that a proxy or a store other than Prometheus may give."""

import gzip
import json
import time
from email.utils import formatdate

import pytest

from detectors.errors import InputError
from monitor.cli.main import invoke
from monitor.config.prometheus import PrometheusSettings
from monitor.sources.prometheus.client import Client, Partial, TooMuch, Unavailable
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


def whole_but(**fields):
    return 200, {}, json.dumps(ONE | fields).encode()


def test_harmless_warnings_are_passed_on():
    warnings = [
        "PromQL warning: quantile value should be between 0 and 1, got 2",
        "No StoreAPIs matched for this query",
        "the cache is\ncold",
    ]
    with answering(lambda _: whole_but(warnings=warnings, infos=["a hint"])) as url:
        shown = ask(url=url, harmless_warnings="cache is")[1]
    assert shown == [*warnings[:2], "the cache is cold", "a hint"]


def test_caches_are_bypassed_but_a_server_may_refuse_unknown_parameters():
    seen = []

    def answer(request):
        seen.append(("nocache=1" in request.path, request.headers["Cache-Control"]))
        refusal = {"error": {"code": 400, "message": 'Unknown name "nocache"'}}
        return (400, {}, json.dumps(refusal).encode()) if seen[-1][0] else whole_but()

    with answering(answer) as url:
        client = Client(PrometheusSettings(url=url))
        for _ in range(2):
            assert client.query_range("1", 0, 0, 1000)[0][0].values == [(0, "1")]
    assert seen == [(True, "no-store"), (False, "no-store"), (False, "no-store")]


@pytest.mark.programs
@pytest.mark.parametrize("prefix", ["", "/query"])
def test_the_address_of_the_query_page_is_told_from_a_prefix(tmp_path, prefix):
    with prometheus(tmp_path, f"--web.route-prefix={prefix or '/'}") as url:
        client = Client(PrometheusSettings(url=f"{url}/query?g0.expr=up&g0.tab=table"))
        assert client.query_range("1", 0, 0, 1000)[0][0].values == [(0, "1")]
        assert client.address == url + prefix
        with pytest.raises(InputError, match='unknown function with name "up"'):
            client.query_range("up()", 0, 0, 1000)


@pytest.mark.parametrize(
    ("answer", "kind", "cause"),
    [
        ((302, {"Location": "/login"}, b""), InputError, "a redirect"),
        ((200, {}, b"<html>Welcome</html>"), InputError, "check the address"),
        ((502, {}, b"<h1>Bad Gateway</h1>"), Unavailable, "HTTP 502: Bad Gateway"),
        ((429, {}, b"too many requests"), Unavailable, "HTTP 429"),
        ((200, {"Content-Length": "99"}, b'{"status"'), Unavailable, "cut short"),
        ((503, {}, b'{"status": "error", "error": "query timed out"}'), TooMuch, "timed out"),
        ((422, {}, b"failed to send samples: limit 90 violated (got 240)"), TooMuch, "limit 90"),
        (whole_but(warnings=["limit 90 violated (got 240)"]), TooMuch, "limit 90"),
        (whole_but(warnings=["receive series from Addr: b: EOF"]), Partial, "Addr: b"),
        (whole_but(isPartial=True), Partial, "partial answer"),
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
