"""One compiled call that reaches every detector of the registry."""

from collections.abc import Callable

from detectors.numerics.compiled import Record, composed
from detectors.online.state import DETECTORS

Update = Callable[[Record, Record, Record], None]
Restart = Callable[[Record], None]


def _from(number: int) -> tuple[Update, Restart]:
    """Numba cannot loop over functions, so each link calls one detector and then the rest."""
    if number == len(DETECTORS):
        return composed(lambda plan, state, window: None), composed(lambda state: None)
    update, restart = DETECTORS[number].update, DETECTORS[number].restart
    update_rest, restart_rest = _from(number + 1)

    def update_link(plan: Record, state: Record, window: Record) -> None:
        state.ratios[number] = update(plan, state, window, number)
        update_rest(plan, state, window)

    def restart_link(state: Record) -> None:
        state.ratios[number] = 0.0
        restart(state)
        restart_rest(state)

    return composed(update_link), composed(restart_link)


update_all, restart_all = _from(0)
