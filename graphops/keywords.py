"""The options as keywords: their types for an editor, and signatures and docstrings that list them.

The types are those that a caller may give, which are wider than those that a job holds.
"""

import inspect
import os
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypedDict, TypeVar, get_args, get_type_hints

from graphops.options import OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])
Path = str | os.PathLike[str]


class GraphKeywords(TypedDict, total=False):
    directed: bool
    bipartite: bool
    negative: Literal["repel", "drop", "abs"] | None
    weights: Literal["strength", "distance", "pvalue"] | None
    min_weight: float | None
    names: Any
    attributes: Any
    vertices: Any
    source: str | int | None
    target: str | int | None
    weight: str | int | None
    unweighted: bool
    format: str | None
    delimiter: str | None
    encoding: str | None
    header: bool | None
    duplicates: Literal["sum", "max"] | None
    strict: bool
    scheduler: str | None
    workers: int | None
    memory_limit: int | str | None
    partitions: int | None
    work_dir: Path | None
    no_memory_check: bool
    engine: Literal["compiled", "dataframe"]
    quiet: bool
    performance_report: Path | None


class CompareKeywords(GraphKeywords, total=False):
    out: Path | None
    k: int | None
    truth: Any
    truth_column: str | int | None
    truth_format: Literal["labels", "sets"] | None
    params: Mapping[str, Any] | None
    seed: int
    checkpoint_every: float
    no_report: bool
    # The parameters that several methods share. The others are keywords too, at run time.
    resolution: float | None
    min_size: int | None
    max_size: int | None
    tolerance: float
    max_iter: int


class ClusterKeywords(CompareKeywords, total=False):
    method: str
    previous: Path | None


def with_options(function: Function, **defaults: Any) -> Function:
    """Spell out ``**options: Unpack[...]`` for ``help``, notebooks and ``inspect.signature``.

    The options' descriptions take the place of the line ``{options}`` in the docstring.
    """
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    types = get_type_hints(get_args(rest.annotation)[0])
    options = [option for name, option in OPTIONS.items() if name in types]
    for option in options:
        default = defaults.get(option.name, None if option.default == {} else option.default)
        own.append(
            inspect.Parameter(
                option.name, rest.KEYWORD_ONLY, default=default, annotation=types[option.name]
            )
        )
    if "params" in types:
        own.append(rest.replace(name="parameters", annotation=Any))
    function.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
    entries = (
        f"{option.name} : {_type_name(types[option.name])}\n"
        + textwrap.fill(option.text, 92, initial_indent="    ", subsequent_indent="    ")
        for option in options
    )
    text = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = text.replace("{options}", "\n".join(entries))
    return function


def _type_name(kind: Any) -> str:
    if kind is Any:
        return "path, dataframe or collection"
    name = inspect.formatannotation(kind).replace("str | os.PathLike[str]", "path")
    return re.sub(r"Optional\[(.*)\]", r"\1 | None", name).replace("collections.abc.", "")
