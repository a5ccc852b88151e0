"""Names a series by its metric and labels, alike for every source that has them."""

import hashlib
import json
from collections.abc import Mapping

_DIGEST_BYTES = 6


def series_name(metric: str, labels: Mapping[str, str], max_length: int) -> str:
    """PromQL's notation. A name over ``max_length`` is cut, and a digest keeps it distinct.

    >>> series_name("up", {"job": "api", "__name__": "up", "instance": "a"}, 512)
    'up{instance="a",job="api"}'
    """
    pairs = ",".join(
        f"{name}={json.dumps(value, ensure_ascii=False)}"
        for name, value in sorted(labels.items())
        if value and name != "__name__"
    )
    return shortened(f"{metric}{{{pairs}}}" if pairs else metric, max_length)


def shortened(text: str, max_length: int) -> str:
    if len(text) <= max_length:
        return text
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=_DIGEST_BYTES).hexdigest()
    return f"{text[: max(max_length - len(digest) - 1, 0)]}~{digest}"[-max_length:]
