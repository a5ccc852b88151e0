"""Turns the signals of many series into a few incidents.

::

    engine = Engine(settings, incidents=settings.incidents, source="metrics/0")
    grouper = Grouper(settings.incidents)
    events = engine.feed(batch)
    notices = grouper.feed(engine.take_signals())

**Signals** (``signals.Signal``). Call ``Engine.take_signals`` after each ``feed``, ``collect``,
``drain``, ``drop`` or ``finish``, and always before a checkpoint: signals that have not been taken
are not stored. Each engine that feeds one grouper needs a ``source`` of its own, which stays the
same over restarts. ``Signal.key`` is a signal's scope. All signals with one key go to one grouper,
those of one source in the order in which they were taken. Sources may be interleaved in any way,
and far out of step.

A series' signals depend on its own observations and the config. The exceptions are ``silent``,
which also depends on the order of the engine's rows, and ``clock``, which ends each take.

**Notices** (``notices.Notice``) depend on the sequence of signals and the config alone, ids
included: neither the size of each call to ``Grouper.feed`` nor a ``dump`` and ``load`` in between
changes them. One source in time order gives the same notices however its rows are batched. The
grouper reads no wall clock. An incident has one ``open`` notice, at most three ``update``, and one
``resolved``. ``Grouper.open_incidents`` says what is open now, and ``Grouper.finish`` judges what
is still waiting when an input ends for good.

**State.** ``Grouper.take_changed`` names the scopes that have changed, by their keys. ``dump``
gives one scope as plain values, and ``load`` takes it back. A scope whose series have all gone is
forgotten.
"""
