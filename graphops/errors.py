"""The errors and warnings that graphops raises on purpose."""


class InputError(ValueError):
    """Bad input or options. The message is whole: it names the file, line and cause."""


class InputWarning(UserWarning):
    """Input that may have been misread. The message names the option that settles it."""
