"""Asks the processor for a series' memory before its turn comes. No result depends on it.

A batch visits each series for a few rows, so nearly all that it touches is out of the cache.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from detectors.limits import STRIDE, WINDOW
from detectors.numerics.compiled import inlined
from detectors.online.state import Watchers
from monitor.engine.series.layout import PATH_STRIDE, Tracks
from monitor.engine.signals.layout import READ_EACH_ROW

_LINE = 64


@intrinsic  # type: ignore[untyped-decorator]
def _hint(_: Any, array: Any, offset: Any) -> Any:
    """For the line ``offset`` bytes into an array. Even past its end, a hint cannot fault."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = cgutils.pointer_add(builder, data, arguments[1], cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(hint, [address, word(1), word(3), word(1)])  # to write; keep it close; data

    return types.void(array, types.int64), generate


@inlined
def prefetch_records(watchers: Watchers, arrays: Tracks, slot: int) -> None:
    """The fixed places, which say where the rest is."""
    for offset in range(0, watchers.states.itemsize, _LINE):
        _hint(watchers.states[slot:], offset)
    for offset in range(0, READ_EACH_ROW, _LINE):
        _hint(arrays.signallers[slot:], offset)
    for offset in range(0, arrays.tracks.itemsize, _LINE):
        _hint(arrays.tracks[slot:], offset)
    _hint(arrays.cursors[slot], 0)


@inlined
def prefetch_rings(watchers: Watchers, arrays: Tracks, slot: int, rows: int) -> None:
    """Where the next rows will go, and the whole window if a rolling test is due."""
    position = arrays.tracks[slot].count % arrays.history.shape[1]
    for offset in range(0, min(rows, 16) * arrays.history.itemsize + _LINE, _LINE):
        _hint(arrays.history[slot, position:], offset)
    _hint(arrays.paths[slot, position // PATH_STRIDE], 0)
    scored, window = watchers.states[slot].scored, watchers.windows[slot]
    _hint(window[0, scored % (WINDOW + 1) :], 0)
    if (scored - 1) % STRIDE + rows >= STRIDE:
        for offset in range(0, window.size * window.itemsize, _LINE):
            _hint(window, offset)
