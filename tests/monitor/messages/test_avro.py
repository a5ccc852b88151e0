import base64
import io
import json
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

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
}


def message(schema_id):
    return Record(b"\0" + schema_id.to_bytes(4) + BODY.getvalue())


def decoder(**keys):
    return Decoder(load_settings(None, {"messages": {"format": "avro", **keys}}), "feed")


class Registry(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        is_known = self.headers["Authorization"] == f"Basic {base64.b64encode(b'me:pw').decode()}"
        self.send_response(401 if not is_known else 200 if self.path in ANSWERS else 404)
        self.end_headers()
        self.wfile.write(json.dumps(ANSWERS.get(self.path)).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def registry():
    with HTTPServer(("127.0.0.1", 0), Registry) as server:
        server.asked = []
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
