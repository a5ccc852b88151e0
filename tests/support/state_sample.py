"""Writes the stored sample of the current state format: ``python -m tests.support.state_sample``.

Run it when the format's version rises. The sample of a released version is never written again.
"""

import shutil
from pathlib import Path

import numpy as np

from monitor.state.envelope import VERSION, seal
from monitor.state.records import Head, JournalEntry, Manifest
from tests.support.pipeline import START
from tests.support.services import feed, processor_in

SAMPLES = Path(__file__).parents[1] / "monitor" / "state" / "samples"
SETTINGS = {
    "rules": [
        {"match": "cyclic", "model": {"period": 12}},
        {"match": "driven", "model": {"regressors": ["load"]}},
    ]
}
STORED_ROWS = 400
# The first row of each series' new level. "alarmed" is stored with its alarm open.
SHIFTS = {"plain": 430, "cyclic": 430, "driven": 430, "alarmed": 390}
HEAD = Head(Manifest(4, 1, START * 10**6), offset=1_600, read_to=1_700, base=12, journal_length=1)
JOURNAL = JournalEntry(["0123456789abcdef01234567"])


def messages(rows):
    random = np.random.default_rng(rows.start)
    for row in rows:
        for name, shift in SHIFTS.items():
            noise, load = random.normal(size=2).tolist()
            explained = {"cyclic": 5.0 * (row % 12 < 6), "driven": 3 * load}.get(name, 0)
            value = noise + explained + 8 * (row >= shift)
            yield {"series": name, "time": START + 60 * row, "value": value, "x": {"load": load}}


def main():
    folder = SAMPLES / f"version-{VERSION}"
    shutil.rmtree(folder, ignore_errors=True)
    with processor_in(folder, **SETTINGS) as processor:
        feed(processor, messages(range(STORED_ROWS)))
    (folder / "head.bin").write_bytes(seal(HEAD))
    (folder / "journal.bin").write_bytes(seal(JOURNAL))
    print(f"Wrote {folder}")


if __name__ == "__main__":
    main()
