"""The listing of what later releases must keep, one entry a line.

``python -m tests.interface.listing`` adds the present interface to it, and removes nothing.
"""

from pathlib import Path

from tests.interface import commands, library, server
from tests.interface.signatures import is_compatible

LISTING = Path(__file__).with_name("listing.txt")


def listed():
    return set(LISTING.read_text().splitlines())


def present():
    return {*library.entries(), *commands.entries(), *server.entries()}


def broken(promised, offered):
    """The promised entries that are neither offered nor served by a compatible signature."""
    signatures = dict(_split(entry) for entry in offered if entry.startswith("signature "))
    typed_fields = {entry.partition(":")[0] for entry in offered if entry.startswith("json ")}

    def is_served(entry):
        if entry.startswith("signature "):
            name, parameters = _split(entry)
            return name in signatures and is_compatible(parameters, signatures[name])
        # A field that was null or empty may have a value now.
        inside = (f"{entry}.", f"{entry}[]")
        return any(field == entry or field.startswith(inside) for field in typed_fields)

    return sorted(entry for entry in promised - offered if not is_served(entry))


def _split(entry):
    name, bracket, rest = entry.partition("(")
    return name, bracket + rest


def add_present():
    old, new = listed(), present()
    LISTING.write_text("".join(f"{entry}\n" for entry in sorted(old | new)))
    print(f"added {len(new - old)} entries to {LISTING.name}")


if __name__ == "__main__":
    add_present()
