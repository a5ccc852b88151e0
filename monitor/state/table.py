"""Records by key, of which a store has only to write those that changed."""

from collections.abc import Mapping

from msgspec import Struct

from monitor.state.envelope import seal


class Table:
    """A record is sealed as late as it can be, so putting it again and again costs little."""

    def __init__(self, sealed: Mapping[str, bytes] | None = None) -> None:
        self.sealed = dict(sealed or {})
        self._unsealed: dict[str, Struct | None] = {}
        self._unsaved: dict[str, None] = {}

    @property
    def has_changes(self) -> bool:
        return bool(self._unsaved)

    def put(self, key: str, record: Struct | None) -> None:
        self._unsealed[key] = record
        self._unsaved[key] = None

    def remove(self, key: str) -> None:
        self.put(key, None)

    def seal(self) -> dict[str, bytes | None]:
        """Bring ``sealed`` up to date, and return what that changed. None stands for removed."""
        for key, record in self._unsealed.items():
            if record is None:
                self.sealed.pop(key, None)
            else:
                self.sealed[key] = seal(record)
        changed, self._unsealed = self._unsealed, {}
        return {key: self.sealed.get(key) for key in changed}

    def changes(self) -> dict[str, bytes | None]:
        """What has changed since ``mark_saved``."""
        self.seal()
        return {key: self.sealed.get(key) for key in self._unsaved}

    def mark_saved(self) -> None:
        self._unsaved.clear()
