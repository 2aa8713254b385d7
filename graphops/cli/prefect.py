"""Starting Prefect for the command line."""

import logging
import os

from graphops.errors import InputError

_DEFAULTS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    # The first start builds a database, which can pass Prefect's own 20 seconds.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
}


def start_prefect(quiet: bool, errors: bool) -> None:
    """Import Prefect, whose settings are fixed from then on.

    Without ``errors`` the console gets no traceback: the command ends with one message of its
    own, and the server's log has the rest.
    """
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    import prefect.main  # noqa: F401

    def shown(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR or record.exc_info:
            return errors or bool(os.environ.get("GRAPHOPS_TRACEBACK"))
        return not quiet and (errors or InputError.__name__ not in record.getMessage())

    for handler in logging.getLogger().handlers:
        handler.addFilter(shown)
