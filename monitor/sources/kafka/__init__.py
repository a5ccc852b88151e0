"""Everything that speaks to Kafka.

A member has the same threads however many partitions it holds:

- ``membership`` keeps its place in the consumer group, and tells ``assignment`` what it holds.
- ``fetch_loop`` fetches every partition that is being read, into that partition's ``reader``.
- ``workers`` are a few threads that give each partition's ``job`` its turns. A job starts a task,
  steps it, has it checkpoint at a handover, and after a failure starts a new one.
- ``link`` takes its partitions' signals to the dispatcher, and follows the board of incidents.
- ``supervisor``, on the main thread, reports lag and readiness.

**Kinds of task.** What is done with a partition depends on its topic. To add a kind:

1. Write a class that fits ``task.Task``. It is built from a ``task.Context``, which opens readers
   on any partitions, and it is stepped when one of them has records or its own timer is due.
2. For state and exactly-once output, call ``ownership.take_over``. It fences the earlier owners
   and gives a transactional writer, a changelog and what was stored. Write the output and the
   changelog in one ``writer.transaction()``. A task that needs only a position can start from
   ``context.first_offset()``, since the group commits every task's ``position`` each second.
3. Add its topics with ``Topics.add``, and list the class under the topic that it reads, both in
   ``kinds.plan``. The group then subscribes to that topic, and spreads each kind over the members
   by itself. A topic with one partition gives one task in the whole group.

With ``kafka.repartition``, one ``repartitioning`` task reads all the input through ``merging``, and
the ``watching`` tasks read what it writes. With ``kafka.read_only`` there is no group and no task:
``read_only`` gives the same merge to the daemon that works alone.

The library's consumer and producer each take a thread, and its producer has one transactional id.
So ``cluster``, ``fetching`` and ``transactions`` send the library's requests over shared
connections instead. All that relies on more than its documented interface is in ``internals``.
"""
