"""Files that parse without trouble, but mean something else than they seem to."""

import numpy as np
import pytest

from detectors.errors import InputError

DURATIONS = np.random.default_rng(0).lognormal(size=60).round(4).tolist()


def rows(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize("foot", ["Total,6", "Grand total,6\nAverage:,2\nSource: ours,"])
def test_totals_are_not_data_in_a_file_without_times(read, foot):
    (series,) = read(f"batch,weight\nfirst,1\nsecond,3\nmeander,2\n{foot}\n")
    assert series.values.tolist() == [1, 3, 2]


@pytest.mark.parametrize(
    ("cells", "mixture"),
    [
        (["0.15", "15%", "16%"], "% and plain numbers"),
        (["$5", "$6", "€5"], "$ and €"),
        (["0", "15%", "NA"], None),
        (["$5", "6", "$7"], None),
    ],
)
def test_mixed_units_are_named(read, caplog, cells, mixture):
    read(rows("year,share", [2001, 2002, 2003], cells))
    warnings = [message.partition(":")[0] for message in caplog.messages if "mixes" in message]
    assert warnings == ([f"share mixes {mixture}"] if mixture else [])


def test_a_duration_called_time_is_the_value_beside_a_counter(read):
    (series,) = read(rows("run,time", range(1, 61), DURATIONS))
    assert (series.name, series.labels[0], series.values.tolist()) == ("time", "1", DURATIONS)


def test_a_duration_called_time_is_refused_beside_other_values(read):
    content = rows("time,memory", DURATIONS, DURATIONS[::-1])
    with pytest.raises(InputError, match=r"--y time .* --time time"):
        read(content)
    assert read(content, values=("time",))[0].values.tolist() == DURATIONS
    assert read(content, time="time")[0].seconds == pytest.approx(sorted(DURATIONS))


@pytest.mark.parametrize("step", [1, 0.25])
def test_shuffled_times_are_still_times(read, step):
    order = np.random.default_rng(0).permutation(60)
    (series,) = read(rows("time,value", 1900 + step * order, np.array(DURATIONS)[order]))
    assert series.values.tolist() == DURATIONS
