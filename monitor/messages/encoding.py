"""Writes observations as messages of the default shape."""

from collections.abc import Iterator

import msgspec

from monitor.engine.batch import Batch
from monitor.times.parsing import parse_time
from monitor.times.spelling import spell_like


def encode_batch(batch: Batch) -> Iterator[tuple[bytes, bytes]]:
    """A key and a value for each row. A missing row is sent as null, so it keeps its index."""
    regressors = {name: column.tolist() for name, column in batch.regressors.items()}
    times, values = batch.times.tolist(), batch.values.tolist()
    rows = zip(batch.series, times, batch.spellings, values, strict=True)
    for row, (series, time_us, spelt, value) in enumerate(rows):
        # Some spellings are clear only from the whole column, which a consumer does not see.
        is_clear = spelt is not None and parse_time(spelt) == time_us
        message = {"series": series, "time": spelt if is_clear else spell_like(None, time_us)}
        extra = {"x": {name: column[row] for name, column in regressors.items()}}
        content = {**message, "value": value, **(extra if regressors else {})}
        if labels := batch.series_labels.get(series):
            content["labels"] = dict(labels)
        yield series.encode(errors="replace"), msgspec.json.encode(content)
