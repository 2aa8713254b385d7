"""Every option of a run, defined once.

The command line, job files, the functions' signatures and docstrings, and ``docs/options.md`` are
all made from these models. A new option also takes a line in ``keywords.py``, for type checkers.
"""

import os
from dataclasses import dataclass
from enum import StrEnum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from graphops.methods import REGISTRY


class Group(StrEnum):
    """The headings of ``--help`` and of the reference page, in their order."""

    COMMON = "Common options"
    KIND = "Kind of graph"
    VERTICES = "About the vertices"
    METHOD = "Method"
    READING = "Reading the edges"
    CLUSTER = "Cluster and memory"
    OUTPUT = "Output"


def _option(
    group: Group, text: str, default: Any = None, value: str | None = None, **limits: Any
) -> Any:
    """``value`` is what ``--help`` calls the value. A ``FILE`` or ``DIR`` is a path."""
    about: dict[str, Any] = {"group": group.value, "value": value}
    return Field(default, description=text, json_schema_extra=about, **limits)


def _as_text(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if type(value) is int else value


def _as_bytes(value: Any) -> Any:
    from dask.utils import parse_bytes

    return parse_bytes(value) if isinstance(value, str) else value


Text = Annotated[str | None, BeforeValidator(_as_text)]
Bytes = Annotated[int | None, BeforeValidator(_as_bytes)]


class GraphFields(BaseModel):
    """How to read a graph, and where to hold it."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    directed: bool = _option(Group.KIND, "An edge runs from its source to its target.", False)
    bipartite: bool = _option(
        Group.KIND, "Sources and targets are different things, even where ids are equal.", False
    )
    negative: Literal["repel", "drop", "abs"] | None = _option(
        Group.KIND, "Whether a negative weight pushes apart, is left out, or counts by its size."
    )
    weights: Literal["strength", "distance", "pvalue"] | None = _option(
        Group.KIND,
        "Whether a strong link is a large weight (the default), a small distance, or a small "
        "p- or e-value.",
    )
    min_weight: float | None = _option(
        Group.KIND,
        "Leave out edges whose weight, as written, is smaller in size than this.",
        value="X",
        ge=0,
        allow_inf_nan=False,
    )

    names: Any = _option(
        Group.VERTICES, "Display names: ids with a name or label column.", value="FILE"
    )
    attributes: Any = _option(
        Group.VERTICES, "Vertex attributes: long, wide or JSON.", value="FILE"
    )
    vertices: Any = _option(Group.VERTICES, "Extra (isolated) vertices.", value="FILE")

    source: Text = _option(
        Group.READING, "Column of one end: a name, or a number from 1.", value="COLUMN"
    )
    target: Text = _option(Group.READING, "Column of the other end.", value="COLUMN")
    weight: Text = _option(Group.READING, "Column of the weights.", value="COLUMN")
    unweighted: bool = _option(Group.READING, "Ignore any weights.", False)
    format: str | None = _option(
        Group.READING, "Format of the edge file; detected if not given.", value="NAME"
    )
    delimiter: str | None = _option(
        Group.READING, "Field separator; detected if not given.", value="TEXT"
    )
    encoding: str | None = _option(
        Group.READING, "Text encoding; detected if not given.", value="NAME"
    )
    header: bool | None = _option(
        Group.READING, "Whether the first row names the columns; detected if not given."
    )
    duplicates: Literal["sum", "max"] | None = _option(
        Group.READING, "How to merge repeated pairs."
    )
    strict: bool = _option(Group.READING, "Refuse input that would draw a warning.", False)

    scheduler: str | None = _option(
        Group.CLUSTER, "Use this running Dask cluster.", value="ADDRESS"
    )
    workers: int | None = _option(
        Group.CLUSTER, "Start this many local worker processes.", value="N", ge=1
    )
    memory_limit: Bytes = _option(
        Group.CLUSTER, "Memory of each worker process, such as 2GB.", value="SIZE", ge=10**8
    )
    partitions: int | None = _option(
        Group.CLUSTER,
        "Number of partitions; by the graph's size if not given.",
        value="N",
        ge=1,
        le=10_000,
    )
    work_dir: Text = _option(
        Group.CLUSTER, "Where work files go; every worker must see it.", value="DIR"
    )
    no_memory_check: bool = _option(
        Group.CLUSTER, "Run even if the estimate of memory or disk does not fit.", False
    )
    engine: Literal["compiled", "dataframe"] = _option(
        Group.CLUSTER, "Run supersteps as kernels, or as a literal merge and groupby.", "compiled"
    )

    quiet: bool = _option(Group.OUTPUT, "Show no progress.", False)
    performance_report: Text = _option(
        Group.OUTPUT, "Save Dask's performance report here.", value="FILE"
    )


class RunFields(GraphFields):
    """With those, what to find in the graph and where to put it."""

    out: Text = _option(Group.COMMON, "The result folder.", value="DIR")
    k: int | None = _option(Group.COMMON, "Number of communities, if you know it.", value="N", ge=1)
    method: str = _option(Group.COMMON, f"One of {', '.join(REGISTRY)}.", "auto", "NAME")

    truth: Any = _option(Group.VERTICES, "Known communities to score against.", value="FILE")
    truth_column: Text = _option(
        Group.VERTICES, "The column of the truth to score against.", value="NAME"
    )
    truth_format: Literal["labels", "sets"] | None = _option(
        Group.VERTICES, "Rows of a vertex and its label, or one community a line; detected."
    )

    params: dict[str, Any] = _option(
        Group.METHOD, "The method's parameters, which `graphops methods` lists.", {}, "NAME=VALUE"
    )
    seed: int = _option(Group.METHOD, "Seed of every random choice.", 0, "N", ge=0, lt=2**63)
    previous: Text = _option(
        Group.METHOD, "Start from this result (or `latest`), and keep its ids.", value="DIR"
    )
    checkpoint_every: float = _option(
        Group.METHOD, "Time between checkpoints.", 60.0, "SECONDS", ge=0
    )

    no_report: bool = _option(Group.OUTPUT, "Skip report.html.", False)


@dataclass(frozen=True)
class Option:
    """A field of those models, as the things that are made from it need it."""

    name: str
    group: Group
    text: str
    default: Any
    value: str | None
    type: Any
    """Without the ``None`` that stands for not given."""

    @property
    def flag(self) -> str:
        return "--param" if self.name == "params" else f"--{self.name.replace('_', '-')}"

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.type) if get_origin(self.type) is Literal else ()

    @property
    def is_path(self) -> bool:
        return self.value in ("FILE", "DIR")

    @property
    def shown_default(self) -> str:
        """Nothing, where the default is to be off or not given."""
        if self.default is None or self.type is bool or self.default == {}:
            return ""
        return f"{self.default:g}" if self.type is float else str(self.default)


def _described() -> dict[str, Option]:
    found = []
    for name, field in RunFields.model_fields.items():
        about: Any = field.json_schema_extra
        kind: Any = field.annotation
        if get_origin(kind) in (Union, UnionType):
            kind = next(member for member in get_args(kind) if member is not NoneType)
        text = str(field.description)
        found.append(Option(name, Group(about["group"]), text, field.default, about["value"], kind))
    found.sort(key=lambda option: list(Group).index(option.group))
    return {option.name: option for option in found}


OPTIONS = _described()
"""By name, in the order of their groups."""
