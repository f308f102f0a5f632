"""Users' text, such as the names of robots, made fit to show."""

from __future__ import annotations

import re

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it is one harmless line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def guard_name(robot: str) -> str:
    """A cell that a spreadsheet will not take for a formula. `unguard_name` is the inverse."""
    return f"'{robot}" if _FORMULA.match(robot) else robot


def unguard_name(cell: str) -> str:
    """The name that `guard_name` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def natural(name: str) -> list[tuple[str, int, str]]:
    """A sort key that puts r2 before r10."""
    return [(word, len(digits), digits) for word, digits in re.findall(r"(\D*)(\d*)", name)]
