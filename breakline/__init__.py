"""Finds, confirms and dates structural breaks.

``date``, ``test``, ``fit`` and ``effect`` work on finished series, and the detectors on streams.
``Monitor`` and ``replay`` watch many series as the daemon does. Each name loads on first use, so
that importing the package costs nothing.

>>> import breakline
>>> breakline.date([0, 1] * 10 + [5, 6] * 10, method="bai-perron").indices
(20,)
"""

from typing import TYPE_CHECKING

import detectors
import offline
from breakline._progress import on_terminal
from detectors.exports import load_on_use
from offline.core.progress import set_display

set_display(on_terminal)

__all__ = [
    "Alarm",
    "Battery",
    "Break",
    "Cusum",
    "CusumSq",
    "Dating",
    "Datings",
    "DetectorBank",
    "Effect",
    "FitFailed",
    "FittedModel",
    "InputError",
    "Monitor",
    "MosumMonitor",
    "OlsCusumMonitor",
    "RecursiveCusumMonitor",
    "RecursiveLeastSquares",
    "RollingHansen",
    "RollingNyblom",
    "Sample",
    "TooLittleData",
    "__version__",
    "date",
    "effect",
    "fit",
    "prepare",
    "recursive_residuals",
    "replay",
    "test",
]

# Type checkers do not see __getattr__, so they report a misspelt name.
if TYPE_CHECKING:
    from breakline._version import __version__
    from detectors import (
        Alarm,
        Cusum,
        CusumSq,
        DetectorBank,
        InputError,
        MosumMonitor,
        OlsCusumMonitor,
        RecursiveCusumMonitor,
        RecursiveLeastSquares,
        RollingHansen,
        RollingNyblom,
        recursive_residuals,
    )
    from monitor.library.monitor import Monitor, replay
    from offline import (
        Battery,
        Break,
        Dating,
        Datings,
        Effect,
        FitFailed,
        FittedModel,
        Sample,
        TooLittleData,
        date,
        effect,
        fit,
        prepare,
        test,
    )
else:
    __getattr__ = load_on_use(
        __name__,
        {
            "breakline._version": ["__version__"],
            "detectors": detectors.__all__,
            "monitor.library.monitor": ["Monitor", "replay"],
            "offline": offline.__all__,
        },
    )


def __dir__() -> list[str]:
    return __all__
