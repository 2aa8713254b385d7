"""The errors that graphops raises on purpose."""


class InputError(ValueError):
    """Bad input or options. The message is whole: it names the file, line and cause."""
