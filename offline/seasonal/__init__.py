"""The calendar, finding a cycle and fitting it, for the engine and for ``auto`` alike."""
