import base64
import io
import json
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from uuid import UUID

import fastavro
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.errors import InputError
from monitor.config.loading import load_settings
from monitor.messages.decoder import Decoder
from monitor.messages.rejections import SchemaUnavailable
from tests.support.feeds import Record, damaged, rows_of

MOMENT = datetime(2026, 3, 1, 12, tzinfo=UTC)
EXPECTED = [("web.cpu", int(MOMENT.timestamp()) * 10**6, 41.5)]
SCHEMA = {
    "type": "record",
    "name": "Reading",
    "fields": [
        {"name": "series", "type": "string"},
        {"name": "time", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        {"name": "value", "type": ["null", "double"]},
    ],
}
BODY = io.BytesIO()
fastavro.schemaless_writer(BODY, SCHEMA, {"series": "web.cpu", "time": MOMENT, "value": 41.5})
GUID = UUID("cc0e0e0e-53c1-4a1a-8f1a-000000000001")
KEY_SCHEMA = {
    "type": "record",
    "name": "Key",
    "fields": [{"name": "host", "type": "string"}, {"name": "core", "type": "int"}],
}
ANSWERS = {
    "/schemas/ids/1": {"schema": json.dumps(SCHEMA)},
    "/schemas/ids/2": {
        "schema": json.dumps(
            {"type": "record", "name": "Outer", "fields": [{"name": "in", "type": "Reading"}]}
        ),
        "references": [{"name": "Reading", "subject": "reading", "version": 1}],
    },
    "/subjects/reading/versions/1": {"schema": json.dumps(SCHEMA)},
    "/schemas/ids/3": {"schema": "message M {}", "schemaType": "PROTOBUF"},
    "/schemas/ids/5": {
        "schema": '["null", "Reading"]',
        "references": [{"name": "Reading", "subject": "reading", "version": 1}],
    },
    "/schemas/ids/6": {
        "schema": json.dumps(SCHEMA).replace('"string"', '"string", "default": null')
    },
    "/schemas/ids/7": {"schema": '"string"'},
    "/schemas/ids/8": {"schema": json.dumps(KEY_SCHEMA)},
    "/schemas/ids/9": {"schema": '"double"'},
    "/schemas/ids/10": {"schema": json.dumps(["null", SCHEMA])},
    f"/schemas/guids/{GUID}": {"schema": json.dumps(SCHEMA)},
    "/schemas/types": ["AVRO"],
}
NOT_FOUND = (404, {"error_code": 40403, "message": "Schema not found"})


def framed(schema_id, schema, datum):
    body = io.BytesIO()
    fastavro.schemaless_writer(body, schema, datum)
    return b"\0" + schema_id.to_bytes(4) + body.getvalue()


def message(schema_id):
    return Record(b"\0" + schema_id.to_bytes(4) + BODY.getvalue())


def decoder(**keys):
    return Decoder(load_settings(None, {"messages": {"format": "avro", **keys}}), "feed")


class Registry(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        is_known = self.headers["Authorization"] == f"Basic {base64.b64encode(b'me:pw').decode()}"
        status, body = (200, ANSWERS[self.path]) if self.path in ANSWERS else NOT_FOUND
        status, body = self.server.faults.get(self.path) or self.server.faults.get(
            "*", (status, body)
        )
        self.send_response(status if is_known else 401)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def registry():
    with HTTPServer(("127.0.0.1", 0), Registry) as server:
        server.asked, server.faults = [], {}
        url = f"http://127.0.0.1:{server.server_port}"
        server.keys = {"registry_url": url, "registry_user": "me", "registry_password": "pw"}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def from_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("avro") / "reading.avsc"
    path.write_text(json.dumps(SCHEMA))
    return decoder(schema_file=path)


def test_a_schema_from_a_file(from_file):
    batch, rejections = from_file.decode([message(9), Record(message(9).value + b"\1")])
    assert (rows_of(batch), batch.spellings) == (EXPECTED, ["2026-03-01T12:00:00Z"])
    assert [each.reason for each in rejections] == ["malformed"]


def test_the_registry_is_asked_once_for_each_schema(registry):
    batch, rejections = decoder(**registry.keys).decode([message(1), message(3), message(4)] * 2)
    assert rows_of(batch) == EXPECTED * 2
    assert [each.reason for each in rejections] == ["unknown_schema"] * 4
    assert len(registry.asked) == 3


def test_a_schema_may_refer_to_another(registry):
    subject = decoder(**registry.keys, series="in.series", time="in.time", value="in.value")
    assert rows_of(subject.decode([message(2)])[0]) == EXPECTED


def test_a_failing_registry_loses_no_message(registry):
    with pytest.raises(SchemaUnavailable, match="HTTP 401"):
        decoder(**registry.keys | {"registry_password": "old"}).decode([message(1)])


@pytest.mark.parametrize("status", [403, 404])
def test_what_a_proxy_answers_to_everything_loses_no_message(registry, status):
    subject = decoder(**registry.keys)
    registry.faults["*"] = (status, "no route")
    with pytest.raises(SchemaUnavailable, match=f"HTTP {status}"):
        subject.decode([message(1)])
    registry.faults.clear()
    assert rows_of(subject.decode([message(1)])[0]) == EXPECTED


@pytest.mark.parametrize("fault", [NOT_FOUND, (403, {"error_code": 40301})])
def test_a_schema_that_is_withheld_stalls_nothing_and_is_asked_for_again(
    registry, monkeypatch, fault
):
    monkeypatch.setattr("monitor.messages.avro.ASK_AGAIN_SECONDS", 0)
    subject = decoder(**registry.keys)
    registry.faults["/schemas/ids/6"] = fault
    batch, rejections = subject.decode([message(6), message(1), message(6)])
    assert (rows_of(batch), [each.reason for each in rejections]) == (
        EXPECTED,
        ["unknown_schema"] * 2,
    )
    registry.faults.clear()
    assert rows_of(subject.decode([message(6)])[0]) == EXPECTED


@pytest.mark.parametrize(
    "record",
    [
        Record(b"\0\0\0\0\5\2" + BODY.getvalue()),
        Record(b"\0\0\0\0\12\2" + BODY.getvalue()),
        message(6),
        Record(BODY.getvalue(), headers=[("__value_schema_id", b"\1" + GUID.bytes)]),
        Record(BODY.getvalue(), headers=[("__value_schema_id", b"\0\0\0\0\1")]),
        Record(b"\1" + GUID.bytes + BODY.getvalue()),
        message(1)._replace(key=b"\0\0\0\0\4 a key that is not needed"),
    ],
    ids=["union of references", "union", "null default", "guid header", "id header", "guid", "key"],
)
def test_each_form_that_confluent_writes(registry, record):
    batch, rejections = decoder(**registry.keys).decode([record])
    assert (rows_of(batch), rejections) == (EXPECTED, [])


def test_a_union_in_place_may_be_mapped_under_value(registry):
    subject = decoder(
        **registry.keys, series="value.series", time="value.time", value="value.value"
    )
    assert rows_of(subject.decode([Record(b"\0\0\0\0\12\2" + BODY.getvalue())])[0]) == EXPECTED


def test_an_avro_key_names_the_series(registry):
    value, text = framed(9, "double", 1.5), framed(7, "string", "web")
    records = [
        Record(value, text),
        Record(value, framed(8, KEY_SCHEMA, {"host": "db", "core": 3})),
        Record(value, text[5:], headers=[("__key_schema_id", text[:5])]),
        Record(value, b"plain"),
        Record(value, value),
    ]
    batch, rejections = decoder(**registry.keys).decode(records)
    assert list(batch.series) == ["web", "db.3", "web", "plain"]
    assert [each.reason for each in rejections] == ["bad_series"]


@pytest.mark.parametrize(
    ("schema", "cause"),
    [("{", "not an Avro schema"), ('{"type": "array", "items": "null"}', "take no bytes")],
)
def test_an_unusable_schema_file_is_refused_at_the_start(tmp_path, schema, cause):
    (tmp_path / "bad.avsc").write_text(schema)
    with pytest.raises(InputError, match=cause):
        decoder(schema_file=tmp_path / "bad.avsc")


@given(payload=damaged([message(1).value]) | st.binary().map(lambda body: bytes(5) + body))
def test_any_bytes_give_a_row_or_a_rejection(from_file, payload):
    batch, rejections = from_file.decode([Record(payload)])
    assert len(batch) + len(rejections) == 1
