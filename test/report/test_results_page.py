"""docs/results.md says what is true."""

import dataclasses
import re
from pathlib import Path

import pytest

from mrn_inference import estimate
from mrn_inference.report import exports

PAGE = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), {})
    written = {path.name for path in tmp_path.iterdir()}
    assert written == {"report.html", "formation.graphml", "links.csv"}


@pytest.mark.parametrize("kind", [*filter(dataclasses.is_dataclass, vars(estimate).values())])
def test_every_key_of_the_json_is_described(kind):
    assert [f.name for f in dataclasses.fields(kind) if f"`{f.name}`" not in PAGE] == []


def test_every_column_and_attribute_of_the_exports_is_described():
    section = PAGE.partition("## Exports")[2].partition("\n## ")[0]
    names = exports.LINK_FIELDS | exports.ROBOT_FIELDS | exports.GRAPH_FIELDS
    assert [name for name in names if f"`{name}`" not in section] == []
