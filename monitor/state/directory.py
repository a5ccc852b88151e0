"""State in a folder: one SQLite file, changed one whole checkpoint at a time."""

import logging
import sqlite3
from collections.abc import Mapping
from pathlib import Path

from detectors.errors import InputError
from monitor.config.state import StateSettings
from monitor.state.damage import refusing_or_discarding
from monitor.state.envelope import DamagedState, seal, unseal
from monitor.state.records import Checkpoint, Manifest, StoredCheckpoint

log = logging.getLogger(__name__)

FILE_NAME = "state.sqlite3"

_SCHEMA = """
BEGIN;
CREATE TABLE manifest (id INTEGER PRIMARY KEY CHECK (id = 1), record BLOB NOT NULL);
CREATE TABLE series (name TEXT PRIMARY KEY, record BLOB NOT NULL);
COMMIT;
"""
# Apart, because a folder of the first release lacks it.
_DISPATCH = "CREATE TABLE IF NOT EXISTS dispatch (name TEXT PRIMARY KEY, record BLOB NOT NULL)"


class StateDirectory:
    """Holds the file's lock from ``read`` until ``close``, so that two daemons cannot share it."""

    def __init__(self, folder: Path, settings: StateSettings) -> None:
        self.path = folder / FILE_NAME
        self._settings = settings
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if self.path.is_file() and not self.path.stat().st_size:
                # Not refused, as a first start that is killed leaves the same.
                log.warning(
                    "%s is empty: any state that it held is lost; starting afresh", self.path
                )
            self._database = sqlite3.connect(self.path, timeout=1)
        except FileExistsError:
            raise InputError(f"cannot keep state in {folder}: it is not a folder") from None
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"cannot keep state in {folder}: {cause}") from None

    def read(self) -> StoredCheckpoint:
        """The latest checkpoint, which is empty in a new folder."""
        try:
            self._lock()
            manifests = self._database.execute("SELECT record FROM manifest").fetchall()
            series = dict(self._database.execute("SELECT name, record FROM series"))
        except sqlite3.Error as error:
            raise self._explain(error) from None
        manifest = None
        with refusing_or_discarding(self._settings):
            if manifests:
                manifest = unseal(manifests[0][0], Manifest, f"the manifest in {self.path}")
            elif series:
                raise DamagedState(f"{self.path} is damaged: it has no manifest")
        return StoredCheckpoint(str(self.path), manifest, series)

    def read_dispatch(self) -> dict[str, bytes]:
        """The dispatcher's records: incidents, and what webhooks have yet to deliver."""
        try:
            self._database.execute(_DISPATCH)
            return dict(self._database.execute("SELECT name, record FROM dispatch"))
        except sqlite3.Error as error:
            raise self._explain(error) from None

    def _lock(self) -> None:
        self._database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
        if not self._database.execute("SELECT 1 FROM sqlite_master").fetchone():
            self._database.executescript(_SCHEMA)

    def _explain(self, error: sqlite3.Error) -> InputError:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith("SQLITE_BUSY"):
            return InputError(f"{self.path} is in use by another process")
        if code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_FULL", "SQLITE_IOERR")):
            return InputError(f"cannot keep state in {self.path}: {error}")
        return DamagedState(f"{self.path} is damaged: {error}; move it away to start afresh")

    def write(
        self, checkpoint: Checkpoint | None, dispatch: Mapping[str, bytes | None] | None = None
    ) -> None:
        """Store all of a checkpoint and of the dispatcher's changes, or none of them."""
        try:
            with self._database as database:
                for name, record in (dispatch or {}).items():
                    if record is None:
                        database.execute("DELETE FROM dispatch WHERE name = ?", [name])
                    else:
                        database.execute("REPLACE INTO dispatch VALUES (?, ?)", [name, record])
                if checkpoint is None:
                    return
                dropped = ((name,) for name in checkpoint.dropped)
                database.executemany("DELETE FROM series WHERE name = ?", dropped)
                database.executemany("REPLACE INTO series VALUES (?, ?)", checkpoint.series)
                database.execute("REPLACE INTO manifest VALUES (1, ?)", [seal(checkpoint.manifest)])
        except sqlite3.Error as error:
            raise self._explain(error) from None

    def close(self) -> None:
        self._database.close()
