"""Every comparison of speed, each beside its peer: ``make bench``."""

from benchmarks.speed import bai_perron, dating, engine, kafka

for module in (engine, bai_perron, dating, kafka):
    print(*module.measure(), sep="\n", flush=True)
