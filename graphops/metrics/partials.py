"""Adding up what the partitions find, with one partition's share on the driver at a time."""

import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from graphops.engine.graph import Graph
from graphops.graph.joining import state_folder
from graphops.storage.folder import Folder

Arrays = tuple[np.ndarray, ...]
Sent = tuple[np.ndarray | str, ...]

_AT_ONCE_BYTES = 8 << 20
"""An array goes straight to the driver if one like it from each partition would fit in this."""


@dataclass(frozen=True)
class Post:
    """Carries a task's arrays to the driver: the large ones wait in the work folder."""

    folder: Folder
    largest: int

    def send(self, *arrays: np.ndarray) -> Sent:
        return tuple(own if own.nbytes <= self.largest else self._saved(own) for own in arrays)

    def receive(self, parts: Iterable[Sent]) -> Iterator[Arrays]:
        for part in parts:
            yield tuple(self.folder.load(own) if isinstance(own, str) else own for own in part)

    def _saved(self, array: np.ndarray) -> str:
        name = uuid.uuid4().hex
        self.folder.save(name, array)
        return name


@contextmanager
def open_post(graph: Graph) -> Iterator[Post]:
    post = Post(state_folder(graph.stored), _AT_ONCE_BYTES // graph.partitions)
    yield post
    post.folder.remove()


def one_by_one(graph: Graph, function: Callable[..., Arrays], *given: object) -> Iterator[Arrays]:
    """As ``graph.collect``, for a function that returns arrays which may be long."""
    with open_post(graph) as post:
        yield from post.receive(graph.collect(_sent, post, function, *given))


def _sent(partition: object, post: Post, function: Callable[..., Arrays], *given: object) -> Sent:
    return post.send(*function(partition, *given))
