"""The error that a user's mistake raises."""


class InputError(ValueError):
    """A mistake in the data or an option. The message names it, and the way out."""
