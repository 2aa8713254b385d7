"""Driving a method: its start, then steps until it converges or reaches its cap."""

import time
import uuid
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from graphops.engine import checkpoint
from graphops.engine.checkpoint import Position
from graphops.engine.graph import Graph
from graphops.graph.executor import Serial
from graphops.graph.layout import Layout
from graphops.methods import get_method
from graphops.methods.base import Problem
from graphops.storage.folder import Folder


def start(method: str, problem: Problem[Any]) -> Position:
    return _advance(method, problem, None, 0.0)


def steps(
    method: str, problem: Problem[Any], position: Position, seconds: float
) -> Iterator[Position]:
    """Yield after each step; or, where a worker runs the loop alone, about every ``seconds``."""
    while not _is_finished(problem, position):
        position = _advance(method, problem, position, seconds)
        yield position


def _is_finished(problem: Problem[Any], position: Position) -> bool:
    return position.converged or len(position.history) >= getattr(problem.params, "max_iter", 1000)


def _advance(name: str, problem: Problem[Any], at: Position | None, seconds: float) -> Position:
    graph = problem.graph
    if graph.partitions > 1 or graph.engine != "compiled":
        return _run_for(name, problem, at, 0.0)
    if graph.executor.shares_memory:
        return graph.executor.alone("loop", partial(_run_for, name, problem, at, seconds))
    return _advance_on_worker(name, problem, at, seconds)


def _run_for(name: str, problem: Problem[Any], at: Position | None, seconds: float) -> Position:
    method, deadline = get_method(name), time.monotonic() + seconds
    if at is None:
        return Position(method.initialize(problem))
    while True:
        state, record, converged = method.step(problem, at.state)
        history = [*at.history, {"iteration": len(at.history) + 1, **record}]
        at = Position(state, history, bool(converged))
        if time.monotonic() >= deadline or _is_finished(problem, at):
            return at


def _advance_on_worker(
    name: str, problem: Problem[Any], at: Position | None, seconds: float
) -> Position:
    """One partition has nothing to exchange, so a round trip for each superstep would be waste."""
    graph = problem.graph
    folder = graph.stored.folder / f"state/{uuid.uuid4().hex}"
    before = None if at is None else checkpoint.write(graph, at, folder)
    portable = replace(problem, graph=None)  # type: ignore[arg-type]
    task = partial(_run_alone, name, portable, graph.stored, seconds, before)
    position = checkpoint.read(graph, graph.executor.map("loop", task, [folder])[0], folder)
    folder.remove()
    return position


def _run_alone(
    name: str,
    problem: Problem[Any],
    layout: Layout,
    seconds: float,
    before: dict[str, Any] | None,
    folder: Folder,
) -> dict[str, Any]:
    problem = replace(problem, graph=Graph(layout, Serial()))
    at = None if before is None else checkpoint.read(problem.graph, before, folder)
    return checkpoint.write(problem.graph, _run_for(name, problem, at, seconds), folder)
