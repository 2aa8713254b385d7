"""Filling the template. It escapes all that it is given, except its own style and script."""

import base64
import hashlib
import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from graphops.report import text
from graphops.report.scene import Disc, Slice
from graphops.result.summary import counted

_ASSETS = Path(__file__).parent / "assets"


def render(**content: Any) -> bytes:
    return _template().render(content).encode()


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
    filters = text.clip, text.number, text.percent, text.plain, text.words, counted, lines, wedge
    environment.filters.update({function.__name__: function for function in filters})
    style, script = ((_ASSETS / f"report.{kind}").read_text("utf-8") for kind in ("css", "js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    own = {"style": style, "script": script, "script_digest": digest}
    return environment.get_template("report.html", globals=own)


def lines(ends: np.ndarray) -> str:
    """An SVG path of separate straight lines."""
    return ("M%.1f %.1fL%.1f %.1f" * len(ends)) % tuple(ends.ravel().tolist())


def wedge(part: Slice, disc: Disc) -> str:
    """An SVG path of one slice of a pie."""
    x, y, r = disc.x, disc.y, disc.radius
    start, stop = (
        f"{x + r * math.sin(math.tau * turn):.2f} {y - r * math.cos(math.tau * turn):.2f}"
        for turn in (part.start, part.stop)
    )
    return f"M{x:.1f} {y:.1f}L{start}A{r:.2f} {r:.2f} 0 {part.stop - part.start > 0.5:d} 1 {stop}Z"
