"""The command line. Exit status: 0 done, 2 bad input or options, 1 anything else."""

import logging
import os
import signal
import sys
import threading
from importlib import import_module

import click

from graphops import __version__
from graphops.cli.process import tune
from graphops.errors import InputError
from graphops.progress import plain_warnings
from graphops.runtime.signals import ProgramInterrupt

# Each is the function of that name in the module of that name.
COMMANDS = (
    "cluster",
    "run",
    "serve",
    "compare",
    "evaluate",
    "inspect",
    "show",
    "export",
    "generate",
    "methods",
    "warm",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(import_module(f"{__name__}.{cmd_name}"), cmd_name)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="graphops")
@click.pass_context
def commands(context: click.Context) -> None:
    """Fuzzy, overlapping communities of large graphs.

    Start with: graphops cluster EDGES --out DIR
    """
    context.with_resource(plain_warnings())


def _interrupt(*_: object) -> None:
    logging.disable()  # Dask would report each task that is cut short.
    raise ProgramInterrupt


def _interrupt_again(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops what a finalizer raises, and Dask's futures have one. So ask again after it."""
    if isinstance(lost.exc_value, ProgramInterrupt):
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    else:
        sys.__unraisablehook__(lost)


def main() -> None:
    sys.unraisablehook = _interrupt_again
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    tune()
    try:
        commands(prog_name="graphops")
    except Exception as error:
        if os.environ.get("GRAPHOPS_TRACEBACK"):
            raise
        from graphops.storage.names import redact

        expected = isinstance(error, InputError | OSError)
        text = error if expected else f"{error!r} (set GRAPHOPS_TRACEBACK=1 to see where)"
        click.echo(redact(f"graphops: error: {text}"), err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
