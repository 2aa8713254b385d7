import json

import pytest
from click.testing import CliRunner

from graphops.cli.generate import generate
from graphops.errors import InputError
from graphops.generators.settings import KINDS


def run(line, out):
    return CliRunner().invoke(generate, [*line.split(), "--out", str(out)], catch_exceptions=False)


def test_flags_and_params_reach_the_generator(tmp_path):
    result = run("attributed --vertices 400 --param attribute-inside=0.5 --seed 7", tmp_path)
    manifest = json.loads((tmp_path / "graph.json").read_text())
    assert manifest["seed"] == 7 and manifest["settings"]["attribute_inside"] == 0.5
    assert "400 vertices" in result.output and "attributes.csv" in result.output
    assert run("attributed --quiet", tmp_path).output == ""


def test_every_setting_has_a_flag():
    settings = {name for model in KINDS.values() for name in model.model_fields}
    assert settings <= {option.name for option in generate.params}


@pytest.mark.parametrize(
    "options, message",
    [
        ("--param degree", "name=value"),
        ("--param degree=many", "degree=many"),
        ("--param degree=5 --degree 6", "twice"),
        ("--param seed=1", "not a --param"),
        ("--max-degree 50", "planted has no setting 'max_degree'"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        run(f"planted {options}", tmp_path)
