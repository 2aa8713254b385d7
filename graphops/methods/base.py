"""What a method is: three functions and a model of its parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict

from graphops.engine import Cover, Graph, State, Vector
from graphops.graph.attributes import Attributes

Need = Literal["required", "optional", "unused"]


class Params(BaseModel):
    """Each field's description appears in ``graphops methods``. ``max_iter`` caps the steps."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


P = TypeVar("P", bound=Params)


@dataclass(frozen=True)
class WarmStart:
    labels: Vector
    """Each vertex's earlier community, as int32 from 0 with the largest first; -1 if new."""
    chosen: dict[str, Any] = field(default_factory=dict)
    """What the earlier run chose, if it used the same method."""
    levels: tuple[Vector, ...] = ()
    """Labels like those for each of the earlier levels, the coarsest first."""
    trust: tuple["Trust", ...] = ()
    """For each of those levels, if the earlier run judged them."""
    churn: Vector | None = None
    """About the share of each vertex's edges that came or went, if nothing else has changed."""


class Trust(NamedTuple):
    resolution: float
    stability: Vector
    verdict: str


@dataclass(frozen=True)
class Problem(Generic[P]):
    """The graph has at least one edge, and ``k`` is at most its number of vertices."""

    graph: Graph
    params: P
    k: int | None = None
    seed: int = 0
    attributes: Attributes | None = None
    previous: WarmStart | None = None


class Step(NamedTuple):
    state: State
    record: dict[str, Any]
    """A few finite JSON numbers or words for the history."""
    converged: bool


@dataclass(frozen=True)
class Size:
    vertices: int
    edges: int
    k: int = 0
    attributes: int = 0
    attribute_rows: int = 0
    busy: float = 1.0
    """The share of the vertices whose rows are in running tasks at one time."""


@dataclass(frozen=True)
class Method(Generic[P]):
    """Each function is pure, so a run that resumes from a saved state gives the same result."""

    summary: str
    good_for: str
    params: type[P]
    initialize: Callable[[Problem[P]], State]
    step: Callable[[Problem[P], State], Step]
    finish: Callable[[Problem[P], State], Cover]
    memory: Callable[[Size, P], tuple[float, float]]
    """Peak bytes of all the state together, and of the part that one superstep joins."""
    k: Need = "unused"
    attributes: Need = "unused"
    dataframe: bool = False
    """Whether it also runs on the dataframe engine."""
    kinds: bool = False
    """Whether it uses direction, sides and signs."""
    spreads: bool = False
    """Whether a large graph's state stays off the driver, and no worker needs a table whole."""
    migrate: Callable[[Problem[P], State], State | None] | None = None
    """Turns a state that an earlier release saved into one to go on from; None if it needs none."""
