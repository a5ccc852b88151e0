"""The one error that all three packages raise for input they cannot use."""


class InputError(ValueError):
    """Data or settings that cannot be used. The message is one line that names the cause."""
