"""An earlier release and today's, in turn on one state folder."""

import shutil

from monitor.state.directory import FILE_NAME
from tests.support.pipeline import START, as_lines
from tests.support.state_sample import SAMPLES


def test_an_earlier_release_leaves_an_upgraded_folder_as_it_is(start_daemon, released, tmp_path):
    folder = shutil.copytree(SAMPLES / "version-1", tmp_path / "state")
    # A checkpoint writes only what changed, so the folder then holds records of both versions.
    new = start_daemon("--stdin", "--state", folder)
    new.write(as_lines([{"series": "added", "time": START, "value": 1}]))
    new.process.stdin.close()
    assert new.wait() == 0
    before = (folder / FILE_NAME).read_bytes()
    old = start_daemon(
        "--stdin", "--state", folder, command=released, settings={"state.damaged": "discard"}
    )
    old.process.stdin.close()
    assert old.wait() == 2
    assert "upgrade Breakline" in old.log()
    assert (folder / FILE_NAME).read_bytes() == before
