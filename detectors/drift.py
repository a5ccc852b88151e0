"""Each default detector alone, as a ``river.base.DriftDetector``."""

from typing import ClassVar

from numpy.typing import ArrayLike
from river import base

from detectors.bank import Alarm, DetectorBank


class _Detector(base.DriftDetector):
    """A bank of one series and one detector, which gets the whole false-alarm budget."""

    _name: ClassVar[str]

    def __init__(
        self,
        *,
        false_alarm_every: float = 10_000,
        warmup: int = 100,
        lags: int | None = None,
        trend: bool | None = None,
        regressors: int = 0,
    ) -> None:
        super().__init__()
        self.false_alarm_every = false_alarm_every
        self.warmup = warmup
        self.lags = lags
        self.trend = trend
        self.regressors = regressors
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self._alarm: Alarm | None = None
        self._bank = DetectorBank(
            1,
            detectors=[self._name],
            false_alarm_every=self.false_alarm_every,
            warmup=self.warmup,
            lags=self.lags,
            trend=self.trend,
            regressors=self.regressors,
        )

    def update(
        self, x: float, regressors: ArrayLike | None = None, *, time: float | None = None
    ) -> None:
        """Take the next value. After an alarm the detector starts afresh, with a new warm-up."""
        alarms = self._bank.update(0, x, regressors, time=time)
        self._alarm = alarms[0] if alarms else None
        self._drift_detected = bool(alarms)

    @property
    def ratio(self) -> float:
        """The statistic over its threshold, after the last update."""
        if self._alarm:
            return self._alarm.statistic / self._alarm.threshold
        return float(self._bank.ratios(self._name)[0])

    @property
    def direction(self) -> str | None:
        """``up`` or ``down`` if the last update raised an alarm."""
        return self._alarm.direction if self._alarm else None


class Cusum(_Detector):
    """Page's (1954) CUSUM on the ranks of recursive residuals: sees a change of level.

    >>> import numpy as np
    >>> values = np.random.default_rng(0).normal(size=600) + 2 * (np.arange(600) >= 500)
    >>> detector = Cusum(false_alarm_every=100_000)
    >>> for position, value in enumerate(values):
    ...     detector.update(value)
    ...     if detector.drift_detected:
    ...         print(position, detector.direction)
    505 up
    """

    _name = "cusum"


class CusumSq(_Detector):
    """The CUSUM of squares (Brown, Durbin and Evans, 1975) in Page's form: sees a new variance."""

    _name = "cusumsq"


class RollingNyblom(_Detector):
    """Nyblom's (1989) test on the last 200 observations: sees any coefficient move."""

    _name = "nyblom"


class RollingHansen(_Detector):
    """Hansen's (1992) tests on the last 200: each coefficient, the variance, and all jointly."""

    _name = "hansen"
