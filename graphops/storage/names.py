"""Names that are safe to show and to store."""

import hashlib
import re

_URL = re.compile(r"(?<![a-z0-9+.-])([a-z][a-z0-9+.-]*://)(\S+)", re.IGNORECASE)


def redact(text: str) -> str:
    """Strip user names, passwords, tokens and query strings from every URL in the text."""

    def stripped(match: re.Match[str]) -> str:
        rest = match[2].rstrip("'\"),.:;>]")
        closing = match[2][len(rest) :]
        # A password may hold any character, so `name:...@` is cut even across a slash.
        rest = re.sub(r"^(?:[^/:?]*:(?!\d*/)[^@]*@)?(?:[^/?]*@)?", "", rest)
        if match[1].lower().startswith("http") or re.search(r"\?.*=", rest):
            rest = re.split(r"[?#]", rest)[0]
        return match[1] + rest + closing

    return _URL.sub(stripped, text)


def digest(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]
