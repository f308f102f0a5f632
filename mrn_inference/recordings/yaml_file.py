"""YAML from a user's file, read safely and within limits."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from mrn_inference.errors import InputError
from mrn_inference.recordings import limits
from mrn_inference.recordings.text import open_text

_SLIPS = {
    r"^\s*(```|~~~)": "the code fence of a web page or chat; delete both fences",
    r"\xa0": "a no-break space, which is no space to YAML",
    r"^ *\t": "a tab; YAML is indented with spaces",
    r"[\u2018\u2019\u201c\u201d]": "curly quotes, which are no quotes to YAML",
    r"[\u2013\u2014\u2212]": "a long dash or a typeset minus; type -",
    r"[\uff0c\uff1a]": "a full-width colon or comma",
    r":\s+[-+]?\d+,\d+\s*($|[,}])|\[(?=[^]]*[,;] )[^]]*\d,\d": "a decimal comma; write 0.5 for 0,5",
    r"(^|[{,])\s*[A-Za-z_]\w*:[^\s:/]": "no space after a colon",
    r"^\s*\w+\s*=": "= where YAML has a colon",
}
"""What people type, or pasting brings along, and YAML's own messages do not name."""


class _Loader(yaml.SafeLoader):
    """The safe loader, but a repeated key is an error, 1e-3 is a number, and 010 is ten."""

    def construct_whole(self, node: yaml.ScalarNode) -> int:
        """YAML 1.1 would take a leading zero for octal."""
        padded = re.fullmatch(r"[-+]?0\d+", node.value)
        return int(node.value) if padded else self.construct_yaml_int(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for written, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if written.tag == "tag:yaml.org,2002:merge":
                continue
            key = self.construct_object(written)
            if isinstance(key, Hashable):
                if key in seen:
                    raise _problem(f"the key {key!r} appears twice", written.start_mark)
                seen.add(key)
        return super().construct_mapping(node, deep)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_whole)
_Loader.add_implicit_resolver(  # type: ignore[no-untyped-call]
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


def load_yaml(path: str | os.PathLike[str]) -> object:
    """The one document in a file, as plain Python values; None if the file is empty."""
    text = _read(path)
    try:
        _check_size(text)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = ", ".join(filter(None, [error.context, error.problem]))
        raise InputError(f"{path}{where}: {cause}{_slip(text) or _structure(error)}") from error
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        # PyYAML lets the last three out for a value that does not fit its tag, as in `!!bool 3`.
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error


def slip_in(path: str | os.PathLike[str]) -> str:
    """The end of a message about a file's values: a slip of typing or pasting that it has."""
    return _slip(_read(path)) if Path(path).is_file() else ""


def _read(path: str | os.PathLike[str]) -> str:
    with open_text(Path(path)) as stream:
        text = stream.read(limits.YAML_CHARACTERS + 1)
    if len(text) > limits.YAML_CHARACTERS:
        raise InputError(f"{path} is over the limit of {limits.YAML_CHARACTERS:,} characters")
    return text


def _slip(text: str) -> str:
    for number, line in enumerate(text.splitlines(), 1):
        code = re.sub(r"""#.*|"[^"]*"|'[^']*'""", "", line[:1000])
        for form, slip in _SLIPS.items():
            if re.search(form, code):
                return f"; line {number} has {slip}"
    return ""


def _structure(error: yaml.MarkedYAMLError) -> str:
    """What is usually wrong where the parser does not find what it expects."""
    if "flow" in (error.context or "") and error.context_mark:
        return f"; is a bracket from line {error.context_mark.line + 1} left open?"
    if "block" in (error.context or "") or "mapping values" in (error.problem or ""):
        return "; is this line, or the one before it, indented wrongly?"
    return ""


def _check_size(text: str) -> None:
    """Refuse a document that is too deep or too large once its aliases are written out."""
    anchors: dict[str | None, tuple[int, int]] = {}  # the values and the levels in each
    opened: list[tuple[str | None, int]] = []  # each open collection's anchor and first value
    deepest = [0]  # the deepest level reached in the document and in each open collection
    values = 0
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            deepest.append(len(opened))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, first), depth = opened.pop(), deepest.pop()
            anchors[anchor] = (values - first, depth - len(opened))
            deepest[-1] = max(deepest[-1], depth)
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise _problem(f"the alias *{event.anchor} contains itself", event.start_mark)
            size, levels = anchors.get(event.anchor, (1, 0))
            values += size
            deepest[-1] = max(deepest[-1], len(opened) + levels)
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
        if deepest[-1] > limits.YAML_DEPTH:
            raise _problem(f"nested over the limit of {limits.YAML_DEPTH} levels", event.start_mark)
        if values > limits.YAML_VALUES:
            raise _problem(
                f"over the limit of {limits.YAML_VALUES:,} values, counting those in aliases",
                event.start_mark,
            )


def _problem(text: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=text, problem_mark=mark)
