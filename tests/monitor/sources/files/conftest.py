import pytest

from monitor.sources.files.reader import read_series
from monitor.sources.files.request import Dialect, Selection


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    """Read content as a file, with any field of Selection or Dialect as a keyword."""

    def read(content, **given):
        chosen = {key: given.pop(key) for key in vars(Selection()) if key in given}
        return read_series(save(content), Selection(**chosen), Dialect(**given))

    return read
