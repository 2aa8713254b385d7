"""Whether the processes of a cluster can do the work, checked before any is given to them."""

import uuid
from collections.abc import Callable

from distributed import Client

from graphops import __version__
from graphops.errors import InputError
from graphops.storage.folder import Folder
from graphops.storage.names import redact

_WAIT_SECONDS = 120


def check_workers(client: Client, work: Folder, say: Callable[[str], None]) -> None:
    def examine(url: str | None) -> tuple[str | None, str | None]:
        """Nested, so that it travels by value to a process that cannot import it."""
        try:
            import graphops

            version = graphops.__version__
        except (ImportError, AttributeError):
            return None, None
        try:
            import fsspec

            if url is not None:
                fsspec.open(url, "rb").open().close()
        except Exception as error:
            return version, str(error) if "://" in (url or "") else "no such folder there"
        return version, None

    _require("the Dask scheduler", client.run_on_scheduler(examine, None), work)
    if not client.nthreads():
        say("Waiting for a Dask worker")
        demand = client.submit(int, pure=False)  # An adaptive cluster grows only when asked.
        try:
            demand.result(_WAIT_SECONDS)
        except TimeoutError:
            raise ConnectionError(f"no Dask worker came within {_WAIT_SECONDS} seconds") from None
    probe = f"probe-{uuid.uuid4().hex}"
    work.write_json(probe, None)
    try:
        for address, found in sorted(client.run(examine, (work / probe).url).items()):
            _require(f"the Dask worker at {address}", found, work)
    finally:
        work.remove(probe)


def _require(who: str, found: tuple[str | None, str | None], work: Folder) -> None:
    version, failure = found
    if version is None:
        raise InputError(f"{who} does not have graphops; install graphops {__version__} there")
    if version != __version__:
        raise InputError(
            f"{who} has graphops {version}, and this is {__version__}; install the same version"
        )
    if failure is not None:
        raise InputError(
            redact(
                f"{who} cannot see the work folder {work.url} ({failure}); "
                "give a --work-dir on a shared disk, or on S3 with credentials on every worker"
            )
        )
