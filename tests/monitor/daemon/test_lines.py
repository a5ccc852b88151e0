import os

from monitor.sources.stdin.lines import LineReader


def test_lines_come_when_complete_and_keep_their_numbers():
    readable, writable = os.pipe()
    reader = LineReader(readable, max_bytes=100)
    assert reader.read(0) == []
    os.write(writable, b"\xef\xbb\xbfone\n\n  \r\ntw")
    assert [line[:2] for line in reader.read(1)] == [(1, b"one")]
    os.write(writable, b"o\nlast")
    assert [line[:2] for line in reader.read(1)] == [(4, b"two")]
    os.close(writable)
    assert [line[:2] for line in reader.read(1)] == [(5, b"last")]
    assert reader.at_end
    os.close(readable)


def test_an_endless_line_stays_over_the_limit_without_being_kept(tmp_path):
    path = tmp_path / "input"
    path.write_bytes(b"x" * 20_000_000 + b"\nnext\n")
    lines = []
    with open(path, "rb") as file:
        reader = LineReader(file.fileno(), max_bytes=100)
        while not reader.at_end:
            lines += reader.read(1)
    assert 100 < len(lines[0].value) < 300_000
    assert lines[1][:2] == (2, b"next")


def test_utf16_with_a_mark_is_read_even_when_a_character_is_split():
    readable, writable = os.pipe()
    reader = LineReader(readable, max_bytes=100)
    data = "débit\nĊ\n".encode("utf-16")
    lines = []
    for piece in (data[:5], data[5:]):
        os.write(writable, piece)
        lines += reader.read(1)
    assert [line.value.decode() for line in lines] == ["débit", "Ċ"]
    os.close(writable)
    os.close(readable)
