"""All that is made from the options' one definition. Run it to write docs/options.md afresh."""

import doctest
import inspect

import click
import pytest

import graphops
from graphops.cli import commands
from graphops.job import GraphOptions
from graphops.keywords import ClusterKeywords, GraphKeywords
from graphops.methods import REGISTRY, get_method
from graphops.options import OPTIONS, Group
from tests.support import ROOT

PAGE = ROOT / "docs/options.md"


def reference():
    lines = []
    for group in Group:
        lines += ["", f"## {group}", "", "| Option | Meaning | Default |", "|---|---|---|"]
        for option in (own for own in OPTIONS.values() if own.group == group):
            value = "\\|".join(option.choices) or option.value
            flag = f"`{option.flag} {value}`" if value else f"`{option.flag}`"
            if option.type is bool and option.default is None:
                flag += f", `--no-{option.flag[2:]}`"
            default = option.shown_default and f"`{option.shown_default}`"
            lines.append(f"| {flag} | {option.text.removesuffix('.')} | {default} |")
    return PAGE.read_text().partition("\n## ")[0] + "\n".join(lines) + "\n"


def test_the_reference_page_is_current():
    assert PAGE.read_text() == reference(), "run: python -m tests.test_options"


def test_the_keywords_are_the_options_and_real_parameters():
    assert GraphKeywords.__annotations__.keys() == GraphOptions.model_fields.keys() - {"edges"}
    parameters = {name for method in REGISTRY for name in get_method(method).params.model_fields}
    assert ClusterKeywords.__annotations__.keys() - parameters == OPTIONS.keys()


@pytest.mark.parametrize(
    ("function", "names"),
    [
        (graphops.cluster, OPTIONS.keys()),
        (graphops.compare, OPTIONS.keys() - {"method", "previous"}),
        (graphops.open_graph, GraphKeywords.__annotations__.keys()),
    ],
)
def test_a_function_lists_its_options_and_its_example_runs(function, names):
    parameters = inspect.signature(function).parameters
    assert parameters.keys() & OPTIONS.keys() == names
    assert all(parameters[name].annotation is not inspect.Parameter.empty for name in names)
    assert all(f"\n{name} : " in function.__doc__ for name in names)
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, "example", None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_help_has_every_option_with_the_common_ones_first():
    command = commands.get_command(click.Context(commands), "cluster")
    text = command.get_help(click.Context(command))
    assert all(option.flag in text for option in OPTIONS.values())
    places = [text.index(f"\n{group}:\n") for group in Group]
    assert places == sorted(places)
    common = text[places[0] : places[1]]
    assert "--out" in common and common.count("--") <= 5


if __name__ == "__main__":
    PAGE.write_text(reference())
