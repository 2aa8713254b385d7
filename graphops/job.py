"""A job: every option of a run, checked before any work starts."""

import difflib
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from graphops.errors import InputError
from graphops.methods import REGISTRY, get_method
from graphops.options import GraphFields, RunFields
from graphops.readers.source import ReadOptions

if TYPE_CHECKING:
    from graphops.methods.base import Params


class GraphOptions(GraphFields):
    edges: Any

    @property
    def read_options(self) -> ReadOptions:
        given = {name: getattr(self, name) for name in ReadOptions.__annotations__}
        # Weights that choose the edges are read, even if they are then left behind.
        given["unweighted"] &= self.min_weight is None
        return ReadOptions(**given)

    def check(self) -> None:
        if self.scheduler is not None and (self.workers or self.memory_limit):
            raise InputError(
                "--scheduler names a running cluster; drop --workers and --memory-limit"
            )
        converted = self.weights not in (None, "strength")
        for flag, needs_weights in (
            ("--weight", self.weight is not None and self.min_weight is None),
            ("--negative repel", self.negative == "repel"),
            (f"--weights {self.weights}", converted),
        ):
            if self.unweighted and needs_weights:
                raise InputError(f"{flag} and --unweighted contradict each other; give one")
        if converted and self.negative == "repel":
            raise InputError(f"a {self.weights} cannot repel; drop --negative or --weights")
        if self.directed and self.bipartite:
            raise InputError("--bipartite runs every edge from source to target; drop --directed")


class Job(GraphOptions, RunFields):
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
        if self.negative == "repel" and not method.kinds:
            raise InputError(
                f"{name} cannot use negative weights; use auto or leiden, or --negative drop or abs"
            )
        if self.truth_column is not None and self.truth is None:
            raise InputError("--truth-column names a column of --truth; give that too")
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
    if not name:  # The fault lies between several values, which the reason names.
        return reason
    given = repr(first["input"])
    given = f"a {type(first['input']).__name__}" if "\n" in given else given  # As a dataframe is.
    return f"{name} = {given}: {reason[0].lower()}{reason[1:]}"


def refuse_unknown(names: Iterable[str], valid: Iterable[str], what: str) -> None:
    choices = list(valid)
    for name in names:
        if name not in choices:
            close = difflib.get_close_matches(str(name), choices, 1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            listed = ", ".join(choices) or "none"
            raise InputError(f"unknown {what}: {name!r}{hint}; the valid ones are: {listed}")
