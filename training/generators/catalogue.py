"""Every generator, and how many series of each go into training."""

import zlib
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from training.cases import Case
from training.generators import faults, outages, routines

Maker = Callable[[Generator], Case]

# Each has one right answer, which the scoreboard checks on other seeds.
SITUATIONS: dict[str, Maker] = {
    maker.__name__: maker
    for maker in (
        outages.shrinking_bursts,
        outages.repeated_faults,
        outages.outage_after_sale,
        outages.outage_in_sale,
        outages.change_of_unit,
        outages.crash_loop,
        outages.stall_and_catch_up,
        outages.thin_ratio_fault,
        outages.logins_stop_by_day,
        outages.daily_rows_zero,
        outages.quota_restored,
        outages.step_and_return,
        outages.sparse_errors,
        outages.percentile_of_few,
        outages.success_rate_dips,
        outages.weekday_outage,
        outages.slow_climb,
        outages.long_fall,
        outages.young_fault,
        routines.flat_gauge_ticks,
        routines.batch_at_odd_hour,
        routines.fault_among_routine,
        routines.nightly_job,
        routines.drifting_job,
        routines.weekly_job,
        routines.monthly_job,
        routines.office_hours,
        routines.declared_cycle,
        routines.plant_shutdown,
        routines.rollout_double_count,
        routines.heap,
    )
}
MAKERS = SITUATIONS | {
    maker.__name__: maker
    for maker in (
        faults.faults,
        faults.spikes,
        faults.small_steps,
        faults.steady_noise,
        faults.faults_in_noise,
    )
}
COUNTS = dict.fromkeys(SITUATIONS, 50) | {
    "step_and_return": 200,
    "slow_climb": 100,
    "success_rate_dips": 200,
    "fault_among_routine": 250,
    "plant_shutdown": 150,
    "declared_cycle": 200,
    "long_fall": 300,
    "young_fault": 400,
    "nightly_job": 150,
    "change_of_unit": 130,
    "outage_in_sale": 120,
    "percentile_of_few": 80,
    "faults": 700,
    "spikes": 100,
    "small_steps": 200,
    "steady_noise": 1_500,
    "faults_in_noise": 300,
}
# Training uses the seeds below this one.
FRESH_SEEDS = 100_000


def family_of(name: str) -> str:
    """The module that holds a generator. Steady noise is a family of its own."""
    return name if name == "steady_noise" else MAKERS[name].__module__.rpartition(".")[2]


def random_for(name: str, seed: int) -> Generator:
    """Adding a generator changes no other's series."""
    return np.random.default_rng([zlib.crc32(name.encode()), seed])


def generate(name: str, seed: int) -> Case:
    case = MAKERS[name](random_for(name, seed))
    case.name = f"{name}/{seed}"
    return case
