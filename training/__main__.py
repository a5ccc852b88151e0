"""Trains the shipped model again: ``python -m training DATA``."""

from pathlib import Path

import msgspec

from monitor.engine import score
from training.command import opened, parser_for
from training.corpus import build_corpus
from training.fitting import fit


def main() -> None:
    options = parser_for(__doc__, Path(score.__file__).with_name("model.json")).parse_args()
    with opened(options) as (real, recordings):
        corpus = build_corpus(real, recordings)
    model = fit(corpus, corpus.without(set()))
    options.out.write_bytes(msgspec.json.encode(model) + b"\n")
    print(f"Wrote {len(model.splits)} trees from {len(corpus.labels):,} rows to {options.out}")


if __name__ == "__main__":
    main()
