"""300 of 1,000 series step by 3 sd, over 4 partitions and 2 members of a real Kafka group.

python -m benchmarks.paging
"""

import tempfile
from pathlib import Path

from tests.support.broker import any_broker
from tests.support.fleet_trial import run_trial

SEEDS = 3


def main() -> None:
    print("seed  incidents  observations  series  incident posts  breaks  posts of both  all named")
    with any_broker() as broker, tempfile.TemporaryDirectory() as folder:
        for seed in range(SEEDS):
            trial = run_trial(broker, Path(folder), 1_000, 300, seed=seed, pause=0.2)
            incidents = len({notice["id"] for notice in trial.notices})
            print(
                f"{seed:4}  {incidents:9}  {trial.delay:12}  {trial.page['count']:6}  "
                f"{len(trial.pages):14}  {len(trial.broken):6}  {len(trial.chat):13}  "
                f"{sorted(trial.named) == sorted(trial.broken)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
