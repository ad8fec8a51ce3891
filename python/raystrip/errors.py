"""The one exception that stands for a user's mistake."""


class InputError(ValueError):
    """A file or an option cannot be used. The message is one line: the cause, then the mend."""
