"""The errors that every package of the toolkit raises."""


class Error(Exception):
    """Base of the toolkit's errors. The message is meant for the user."""


class InputError(Error, ValueError):
    """A file or value that cannot be used. The message names the file, the place and the cause."""


class UsageError(Error, ValueError):
    """Arguments that contradict each other, or something needed that is not installed."""
