"""A job: every option of a run, checked before any work starts."""

import difflib
import os
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from graphops.errors import InputError
from graphops.methods import REGISTRY, get_method
from graphops.readers.source import ReadOptions

if TYPE_CHECKING:
    from graphops.methods.base import Params


def _as_text(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if type(value) is int else value


def _as_bytes(value: Any) -> Any:
    from dask.utils import parse_bytes

    return parse_bytes(value) if isinstance(value, str) else value


Text = Annotated[str | None, BeforeValidator(_as_text)]


class GraphOptions(BaseModel):
    """How to read a graph, and where to hold it."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    edges: Any
    vertices: Any = None
    attributes: Any = None
    source: Text = None
    target: Text = None
    weight: Text = None
    unweighted: bool = False
    format: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    duplicates: Literal["sum", "max"] | None = None
    partitions: int | None = Field(None, ge=1, le=10_000)
    engine: Literal["compiled", "dataframe"] = "compiled"
    scheduler: str | None = None
    workers: int | None = Field(None, ge=1)
    memory_limit: Annotated[int | None, BeforeValidator(_as_bytes)] = Field(None, ge=10**8)
    work_dir: Text = None
    performance_report: Text = None
    quiet: bool = False

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(
            **{
                name: getattr(self, name)
                for name in ReadOptions.__annotations__
                if hasattr(self, name)
            }
        )

    def check(self) -> None:
        if self.scheduler is not None and (self.workers or self.memory_limit):
            raise InputError(
                "--scheduler names a running cluster; drop --workers and --memory-limit"
            )
        if self.unweighted and self.weight is not None:
            raise InputError("--weight and --unweighted contradict each other; give one")


class Job(GraphOptions):
    out: Text = None
    method: str = "auto"
    k: int | None = Field(None, ge=1)
    seed: int = Field(0, ge=0, lt=2**63)
    params: dict[str, Any] = {}
    truth: Any = None
    truth_format: Literal["labels", "sets"] | None = None
    previous: Text = None
    checkpoint_every: float = Field(60.0, ge=0)
    no_report: bool = False
    no_memory_check: bool = False

    @cached_property
    def parameters(self) -> "Params":
        model = get_method(self.method).params
        refuse_unknown(self.params, model.model_fields, f"parameter of {self.method}")
        try:
            return model(**self.params)
        except ValidationError as error:
            raise InputError(f"{self.method}: parameter {explain(error)}") from None

    def check(self) -> None:
        super().check()
        refuse_unknown([self.method], REGISTRY, "method")
        method, name = get_method(self.method), self.method
        _ = self.parameters
        if self.out == "":
            raise InputError("--out is empty; name a folder")
        if method.k == "required" and self.k is None:
            raise InputError(f"{name} needs --k, the number of communities; auto finds it for you")
        if method.k == "unused" and self.k is not None:
            raise InputError(f"{name} finds the number of communities itself; drop --k")
        if method.attributes == "required" and self.attributes is None:
            raise InputError(f"{name} needs --attributes")
        if self.engine == "dataframe" and not method.dataframe:
            raise InputError(f"{name} has reductions of its own, and needs --engine compiled")


def make_job(edges: Any, **options: Any) -> Job:
    """A checked job. A method's parameters may stand beside the options, or in ``params``."""
    method = options.get("method") or "auto"
    refuse_unknown([method], REGISTRY, "method")
    own = options.keys() & get_method(method).params.model_fields.keys()
    if own:
        options["params"] = (options.get("params") or {}) | {
            name: options.pop(name) for name in own
        }
    return checked(Job, edges=edges, **options)


def checked(model: type[GraphOptions], **options: Any) -> Any:
    refuse_unknown(options, model.model_fields, "option")
    given = {name: value for name, value in options.items() if value is not None}
    try:
        made = model(**given)
    except ValidationError as error:
        raise InputError(f"option {explain(error)}") from None
    made.check()
    return made


def explain(error: ValidationError) -> str:
    first = error.errors()[0]
    name = ".".join(map(str, first["loc"]))
    if first["type"] == "missing":
        return f"{name} is missing"
    reason = first["msg"].removeprefix("Value error, ")
    return f"{name} = {first['input']!r}: {reason[0].lower()}{reason[1:]}"


def refuse_unknown(names: Iterable[str], valid: Iterable[str], what: str) -> None:
    choices = list(valid)
    for name in names:
        if name not in choices:
            close = difflib.get_close_matches(str(name), choices, 1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            listed = ", ".join(choices) or "none"
            raise InputError(f"unknown {what}: {name!r}{hint}; the valid ones are: {listed}")
