"""A step in part of a fleet, through a real broker, two members and a Slack-like receiver."""

import json
import re
import time
from contextlib import ExitStack
from types import SimpleNamespace

from tests.support.daemon import Daemon, wait_until
from tests.support.faults import flat, fleet
from tests.support.pipeline import Pipeline, keyed
from tests.support.web import receiver

HISTORY, AFTER, STEP = 300, 70, 10


def api(member, path):
    return json.loads(member.get(f"/api/v1/{path}")[1])


def run_trial(broker, folder, series, stepped, *, size=3.0, seed=0, pause=0.05):
    """The history is on the topic before the members start. The rest comes row by row."""
    faults = [(HISTORY, HISTORY + AFTER, slice(0, stepped))]
    rows = fleet(series, HISTORY + AFTER, faults, step=STEP, size=size, seed=seed)
    pipeline, allowed_at = Pipeline(broker, partitions=4), [0.0]
    pipeline.send(flat(rows[:HISTORY]))

    def one_a_second(_):
        if time.monotonic() < allowed_at[0]:
            return 429, {"Retry-After": "1"}
        allowed_at[0] = time.monotonic() + 1
        return 200, {}

    with ExitStack() as stack:
        pager, chat = stack.enter_context(receiver()), stack.enter_context(receiver(one_a_second))
        hooks = [
            {"url": pager.url, "format": "slack", "kinds": ["incident"], "timeout": 60},
            {"url": chat.url, "format": "slack", "kinds": ["incident", "break"], "timeout": 60},
        ]
        arguments, settings = (*pipeline.arguments, "--incidents"), {"webhooks": json.dumps(hooks)}
        members = [stack.enter_context(Daemon(folder, arguments, settings=settings)) for _ in "ab"]

        def have_caught_up():
            return all(m.lags() == [0, 0] and not m.metric("catching_up") for m in members)

        members[0].wait_until(have_caught_up, "two partitions each, all read")
        with broker.producer() as producer:
            for row in rows[HISTORY:]:
                for key, value in keyed(row):
                    producer.send(pipeline.topic, key=key, value=value)
                producer.flush()
                time.sleep(pause)
        pipeline.wait_until_read(members[0])

        def shared_pages():
            lists = [api(member, "incidents")["incidents"] for member in members]
            if not lists[0] or lists[0] != lists[1]:
                return None
            pages = [api(member, f"incident?id={lists[0][0]['id']}") for member in members]
            return pages[0] == pages[1] and len(pages[0]["traces"]) == 8 and pages

        pages = wait_until(shared_pages, "the same incident, with its charts, on both members")
        # The dispatcher's member goes last, so that nothing is handed over on the way out.
        for member in sorted(members, key=lambda each: "forms the group's" in each.log()):
            assert member.stop() == 0, member.log()
    notices = pipeline.notices()
    lines = [line for post in chat.posts for line in post.body["text"].splitlines()]
    return SimpleNamespace(
        notices=notices,
        printed=[notice for member in members for notice in member.events()],
        delay=(notices[0]["time_us"] // 10**6 - rows[HISTORY][0]["time"]) // STEP + 1,
        page=pages[0],
        pages=[post.body["text"] for post in pager.posts],
        chat=[post.body["text"] for post in chat.posts],
        named=re.findall(r"\bs\d+", " ".join(line for line in lines if "reak" in line)),
        broken=[event["series"] for event in pipeline.events() if event["kind"] == "break"],
    )
