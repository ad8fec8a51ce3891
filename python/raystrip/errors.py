"""The one exception that stands for a user's mistake."""

OUT_OF_MEMORY = "there is not enough memory; give fewer --threads, or a smaller --roi"


class InputError(ValueError):
    """A file or an option cannot be used. The message is one line: the cause, then the fix."""
