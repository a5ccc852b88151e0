"""The names of our topics, and the record of which partition holds which series."""

import re
from types import SimpleNamespace

import pytest
from kafka import TopicPartition

from monitor.config.settings import Settings
from monitor.sources.kafka.series_names import SeriesNames, claim_key
from monitor.sources.kafka.topics import Topics, replicas_to_match


def topics(**kafka):
    return Topics(Settings.model_validate({"kafka": kafka}))


def test_default_names():
    assert topics().events == "breakline-events"
    assert topics().state_of("readings") == "breakline-state.breakline.readings"


def test_a_group_with_a_dot_keeps_the_names_that_hold_its_state():
    dotted = topics(group="shop.eu")
    assert dotted.events == "shop-eu-5a1551da-events"
    assert dotted.state_of("readings") == "breakline-state.shop-eu-5a1551da.readings"


def test_any_group_and_topic_give_a_legal_state_topic_of_their_own():
    pairs = [("a.b", "c"), ("a", "b.c"), ("a-b", "c"), ("a b", "c"), ("é", "c"), ("è", "c")]
    pairs += [("g", "t" * 248 + last) for last in "12"]
    names = [topics(group=group).state_of(topic) for group, topic in pairs]
    assert len(set(names)) == len(pairs)
    assert all(re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name) for name in names)


def test_a_pattern_takes_whole_names_and_leaves_our_own():
    everything = topics(pattern=".*", dead_letter_topic="dead")
    ours = ["breakline-events", "dead", everything.state_of("a"), everything.series_names]
    assert list(filter(everything.is_input, [*ours, "__consumer_offsets", "deadly"])) == ["deadly"]
    assert list(filter(topics(pattern="a|b").is_input, ["a", "ab", "b", "cb"])) == ["a", "b"]


@pytest.mark.parametrize(
    ("inputs", "replicas"),
    [({}, None), ({"a": [1, 1]}, None), ({"a": [1], "b": [3, 3]}, 3), ({"moving": [3, 5]}, 3)],
)
def test_our_topics_get_as_many_replicas_as_the_input(inputs, replicas):
    def describe_topics(names):
        return [{"partitions": [{"replica_nodes": range(n)} for n in inputs[t]]} for t in names]

    admin = SimpleNamespace(describe_topics=describe_topics)
    assert replicas_to_match(admin, list(inputs)) == replicas


def test_a_series_is_split_from_its_second_claim_until_one_expires():
    names = SeriesNames(lambda topic: topic == "feed")
    first, second, elsewhere = (
        claim_key(TopicPartition(*place), "disk/sda")
        for place in (("feed", 0), ("feed", 1), ("former", 0))
    )
    reported = [names.apply(key, b"") for key in (second, second, elsewhere, first, first, None)]
    assert reported == [None, None, None, "disk/sda", None, None]
    assert names.split == {"disk/sda": ["feed/0", "feed/1"]}
    names.apply(first, None)
    assert names.split == {}
    assert names.apply(first, b"") == "disk/sda"
