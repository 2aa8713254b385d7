"""Names and numbers as the report and the plots print them."""

from typing import Any

from graphops.progress import show

NAME_LENGTH = 60


def clip(value: Any, length: int = NAME_LENGTH) -> str:
    """Printable text of a bounded length. The middle goes, as long ids often differ at the end."""
    text = str(value)
    if len(text) > length:
        text = f"{text[: length // 2]}…{text[len(text) - (length - 1) // 2 :]}"
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in text)


def number(value: float) -> str:
    whole = 1000 <= abs(value) < 1e12
    return f"{value:,.0f}" if whole else f"{value:.4g}"


def percent(share: float) -> str:
    """Never rounded to none or all."""
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1 - 1e-6:
        return ">99.9%"
    return f"{share:.1%}" if 0 < share < 0.095 or 0.99 < share <= 0.999 else f"{share:.0%}"


def plain(value: Any) -> str:
    """Any value of ``run.json``."""
    if isinstance(value, list):
        return clip(", ".join(map(plain, value)), 300)
    if isinstance(value, dict):
        return plain([f"{words(name)} {plain(item)}" for name, item in value.items()])
    return clip(number(value) if isinstance(value, float) else show(value), 300)


def words(name: str) -> str:
    return name.replace("_", " ")
