"""How the command line ends a run."""


class ProgramInterrupt(KeyboardInterrupt):
    """The process is about to exit, so its running tasks need not be waited for.

    After a plain ``KeyboardInterrupt`` they must be, or they could write into a rerun's files.
    """
