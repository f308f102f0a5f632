"""Users' text, such as the names of robots, made fit to show."""

from __future__ import annotations

import re


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it is one harmless line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def natural(name: str) -> list[tuple[str, int, str]]:
    """A sort key that puts r2 before r10."""
    return [(word, len(digits), digits) for word, digits in re.findall(r"(\D*)(\d*)", name)]
