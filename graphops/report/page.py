"""Filling the template. It escapes all that it is given, except its own style, script and data."""

import base64
import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from graphops.report.charts import heading
from graphops.result import text
from graphops.result.summary import counted

_ASSETS = Path(__file__).parent / "assets"
_STYLES = ("page", "explorer")
_SCRIPTS = (
    *("dom", "words", "unpack", "graph", "level", "address"),
    *("layout", "scenes", "labels", "camera", "map", "toolbar"),
    *("csv", "table", "parts", "overview", "community", "vertex", "search", "main"),
)
"""They become one script, in this order."""


def render(data: dict[str, Any], **content: Any) -> bytes:
    # The user's text is all in base64 blocks, so nothing in the JSON can end its element.
    packed = json.dumps(data, separators=(",", ":"))
    return _template().render(content, shown=data["shown"], packed=packed).encode()


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # Compiling takes longer than rendering.
    )
    filters = text.clip, text.number, text.percent, text.plain, text.words, heading, counted
    environment.filters.update({function.__name__: function for function in filters})
    script = f'"use strict";\n(() => {{\n{_joined(_SCRIPTS, "js")}}})();'
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    own = {"style": _joined(_STYLES, "css"), "script": script, "script_digest": digest}
    return environment.get_template("report.html", globals=own)


def _joined(names: tuple[str, ...], suffix: str) -> str:
    return "\n".join((_ASSETS / f"{name}.{suffix}").read_text("utf-8") for name in names)
