from kafka import TopicPartition

from monitor.sources.kafka.reader import Inbox, PartitionReader


def test_a_fetch_that_is_answered_before_the_reader_exists_skips_nothing():
    inbox = Inbox(TopicPartition("readings", 0), 1_200, lambda: None, lambda: None)
    inbox.end = 2_861
    reader = PartitionReader(None, None, inbox, is_lossless=True)
    assert (reader.position, reader.end) == (1_200, 2_861)
