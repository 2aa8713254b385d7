"""How many tasks a superstep takes on worker processes.

Each costs the scheduler and a worker some milliseconds, so brief calls share one. Long calls keep
their own, which an idle worker can take over from a slow one.
"""

import math

_TASK_SECONDS = 0.25


class Pace:
    """Expects a superstep's calls to take as long as those of the last one of its name."""

    def __init__(self) -> None:
        self._seconds_a_call: dict[str, float] = {}

    def tasks(self, name: str, calls: int, threads: int) -> int:
        """As many for each thread, or else one for each call."""
        if name not in self._seconds_a_call or not threads:
            return calls
        each = math.ceil(self._seconds_a_call[name] * calls / threads / _TASK_SECONDS)
        return min(calls, max(each, 1) * threads)

    def note(self, name: str, calls: int, threads: int, seconds: float) -> None:
        if calls and threads:
            self._seconds_a_call[name] = seconds * min(threads, calls) / calls
