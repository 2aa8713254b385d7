"""Dividing files among tasks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from graphops.readers.batches import gathered
from graphops.readers.files import File
from graphops.readers.source import EdgeBatch, EdgeSource, ReadOptions

SPLIT_BYTES = 24 << 20
_FILES_A_SPLIT, _FEW_FILES = 256, 16


class Reader(Protocol):
    """Reads the files of one input. It is small, as it is sent with every task."""

    def most_shares(self, file: File) -> int: ...

    def read(self, file: File, share: int, shares: int) -> Iterator[EdgeBatch]: ...


@dataclass(frozen=True)
class Reading:
    """What the driver found out about an input, and the reader that follows from it.

    An input that the driver holds has its batches in place of a reader. The other fields are
    those of ``EdgeSource``.
    """

    reader: Reader | Iterator[EdgeBatch]
    weighted: bool
    description: str
    details: dict[str, Any] = field(default_factory=dict)
    bipartite: bool = False
    warnings: tuple[str, ...] = ()
    hints: dict[str, str] = field(default_factory=dict)
    first_row: tuple[str, ...] = ()

    def source(
        self, splits: Sequence[Any], fingerprint: str | None, options: ReadOptions
    ) -> EdgeSource:
        facts = {name: value for name, value in vars(self).items() if name != "reader"}
        facts["bipartite"] |= options.bipartite
        return EdgeSource(splits, fingerprint=fingerprint, **facts)


@dataclass(frozen=True)
class FileSplit:
    """One of the ``shares`` of a large file, or several small files."""

    reader: Reader
    files: tuple[File, ...]
    share: int = 0
    shares: int = 1

    def batches(self) -> Iterator[EdgeBatch]:
        reads = (self.reader.read(file, self.share, self.shares) for file in self.files)
        return gathered(batch for read in reads for batch in read)


def plan_splits(reader: Reader, files: list[File]) -> list[FileSplit]:
    splits: list[FileSplit] = []
    small: list[File] = []
    # An even count keeps both cores of a small machine busy to the end. So do many files.
    held, step = 0, 2 if len(files) <= _FEW_FILES else 1
    for file in files:
        size = SPLIT_BYTES if file.size is None else file.size
        if size > SPLIT_BYTES // 2:
            shares = step * -(-size // (step * SPLIT_BYTES))
            if shares > 1:  # To ask, the driver must open the file.
                shares = min(shares, reader.most_shares(file))
            splits += [FileSplit(reader, (file,), share, shares) for share in range(shares)]
            continue
        small.append(file)
        held += size
        if held > SPLIT_BYTES // 2 or len(small) == _FILES_A_SPLIT:
            splits.append(FileSplit(reader, tuple(small)))
            small, held = [], 0
    return splits + [FileSplit(reader, tuple(small))] * bool(small)
