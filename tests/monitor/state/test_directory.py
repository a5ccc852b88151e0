from contextlib import closing

import pytest

from detectors.errors import InputError
from monitor.config.state import StateSettings
from monitor.state.directory import FILE_NAME, StateDirectory
from monitor.state.records import Checkpoint, Manifest


def opened(folder):
    return closing(StateDirectory(folder, StateSettings()))


def test_checkpoints_replace_and_drop_series(tmp_path):
    with opened(tmp_path) as store:
        assert store.read().series == {}
        store.write(Checkpoint(Manifest(3), [("a", b"1"), ("b\0", b"2"), ("007", b"3")], []))
        store.write(Checkpoint(Manifest(2, 5, 9), [("b\0", b"4")], ["a"]))
    with opened(tmp_path) as store:
        stored = store.read()
    assert (stored.manifest, stored.series) == (Manifest(2, 5, 9), {"b\0": b"4", "007": b"3"})


def test_a_checkpoint_that_fails_halfway_leaves_the_one_before(tmp_path):
    def failing():
        yield "a", b"new"
        raise MemoryError

    with opened(tmp_path) as store:
        store.read()
        store.write(Checkpoint(Manifest(2), [("a", b"old"), ("b", b"old")], []))
        with pytest.raises(MemoryError):
            store.write(Checkpoint(Manifest(1), failing(), ["b"]))
    with opened(tmp_path) as store:
        assert store.read().series == {"a": b"old", "b": b"old"}


def test_a_file_that_was_emptied_gets_a_warning_and_a_new_folder_none(tmp_path, caplog):
    for _ in range(2):
        with opened(tmp_path) as store:
            store.read()
    assert caplog.messages == []
    (tmp_path / FILE_NAME).write_bytes(b"")
    with opened(tmp_path) as store:
        assert store.read().series == {}
    assert f"{FILE_NAME} is empty" in caplog.text


def test_two_daemons_cannot_share_a_folder(tmp_path):
    with opened(tmp_path) as first, opened(tmp_path) as second:
        first.read()
        with pytest.raises(InputError, match="in use by another process"):
            second.read()


@pytest.mark.parametrize("damage", [lambda _: b"not a database" * 99, lambda old: old[:5_000]])
def test_a_damaged_file_is_named_and_left_alone(tmp_path, damage):
    with opened(tmp_path) as store:
        store.read()
        store.write(Checkpoint(Manifest(1), [("a", b"x" * 50_000)], []))
    path = tmp_path / FILE_NAME
    path.write_bytes(damaged := damage(path.read_bytes()))
    with opened(tmp_path) as store, pytest.raises(InputError, match=f"{FILE_NAME} is damaged"):
        store.read()
    assert path.read_bytes() == damaged


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="not a folder"):
        opened(tmp_path / "file")
