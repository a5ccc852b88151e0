"""The dashboard's Series picker, with its variables filled in as Grafana documents it."""

import json
import re
from urllib.parse import urlencode

import pytest

from tests.support.manual import ROOT
from tests.support.prometheus import fetch, load_history, prometheus

NAMES = ['up{job="api",path="/a.b"}', "it's (c:\\d) [1|2]", "cpu.usage,host=a", "cpuXusage,host=a"]


@pytest.mark.programs
def test_the_picker_selects_names_that_hold_quotes_and_patterns(tmp_path):
    dashboard = (ROOT / "deploy/grafana/dashboard.json").read_text()
    (matcher,) = set(re.findall(r"series=~[^$]*\$\{?series[^}]*\}?`?", dashboard))
    load_history(tmp_path, {f"m{{series={json.dumps(name)}}}": ([1_000], [1]) for name in NAMES})
    escaped = (re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", name) for name in NAMES[:3])
    query = "m{" + matcher.replace("${series:regex}", f"({'|'.join(escaped)})") + "}"
    with prometheus(tmp_path) as url:
        answer = fetch(f"{url}/api/v1/query?{urlencode({'query': query, 'time': 1_000})}")
    found = [each["metric"]["series"] for each in json.loads(answer)["data"]["result"]]
    assert sorted(found) == sorted(NAMES[:3])
