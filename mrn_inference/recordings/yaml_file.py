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


class _Loader(yaml.SafeLoader):
    """The safe loader, but a repeated key is an error and 1e-3 is a number."""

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


_Loader.add_implicit_resolver(  # type: ignore[no-untyped-call]
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


def load_yaml(path: str | os.PathLike[str]) -> object:
    """The one document in a file, as plain Python values; None if the file is empty."""
    with open_text(Path(path)) as stream:
        text = stream.read(limits.YAML_CHARACTERS + 1)
    if len(text) > limits.YAML_CHARACTERS:
        raise InputError(f"{path} is over the limit of {limits.YAML_CHARACTERS:,} characters")
    try:
        _check_size(text)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = ", ".join(filter(None, [error.context, error.problem]))
        raise InputError(f"{path}{where}: {cause}{_unseen_cause(text)}") from error
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        # PyYAML lets the last three out for a value that does not fit its tag, as in `!!bool 3`.
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error


def _unseen_cause(text: str) -> str:
    """A hint at what pasting from a web page brings along, and no editor shows."""
    if not (found := re.search("^[^#\n]*\xa0", text, re.MULTILINE)):
        return ""
    line = text.count("\n", 0, found.start()) + 1
    return f"; line {line} has a no-break space, which is no space to YAML"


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
