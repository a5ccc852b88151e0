"""Every comparison of speed, each beside its peer: ``make bench``."""

from benchmarks.speed import bai_perron, dating, engine, first_run, kafka, scorer

# Dating goes first, because the peak memory of its child processes starts from this one's.
for module in (dating, engine, scorer, bai_perron, first_run, kafka):
    print(*module.measure(), sep="\n", flush=True)
