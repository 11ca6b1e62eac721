"""The error that a user's mistake raises."""


class InputError(ValueError):
    """A mistake in the data or an option. The message names it, and the way out.

    It is a kind of ValueError, and any function of fswidgets may raise it.

    Examples:
        >>> try:
        ...     fs.datasets.simulate_lines(n=0)
        ... except fs.InputError as error:
        ...     print(error)
        n must be a whole number of at least 1, not 0.
    """
