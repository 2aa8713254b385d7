"""The examples of the manual. `sh` and `python` blocks run; `console` ones are only parsed."""

import re
import shlex

import click
import pytest

from graphops.cli import commands
from graphops.jobfile import read_job
from graphops.methods import REGISTRY, get_method
from tests.support import ROOT, code_blocks

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def calls(block):
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words[:1] == ["graphops"]]


@each_page
def test_the_examples_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands.main(["generate", "attributed", "--out", "demo"], standalone_mode=False)
    names = {"__name__": "__main__"}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.S | re.M):
        if language == "sh":
            for arguments in calls(block):
                assert commands.main(arguments, standalone_mode=False) in (None, 0)
        elif language == "python":
            exec(block, names)
        elif language == "console":
            for name, *arguments in calls(block):
                commands.get_command(click.Context(commands), name).make_context(name, arguments)
    for block in code_blocks(page, "toml"):
        (tmp_path / "job.toml").write_text(block)
        assert read_job(tmp_path / "job.toml").job.out


@each_page
def test_the_links_lead_somewhere(page):
    for target, _, anchor in re.findall(r"\]\((?!http)([^)#]*)(#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("method", REGISTRY)
def test_every_parameter_is_documented(method):
    family = REGISTRY[method].split(":")[0]
    text = (ROOT / f"docs/methods/{family}.md").read_text()
    assert not [name for name in get_method(method).params.model_fields if f"`{name}`" not in text]
