"""docs/glossary.md names only keys that the JSON has."""

import re
from pathlib import Path

from estimates import of_machines

from mrn_inference import InferenceSettings

PAGE = (Path(__file__).parents[1] / "docs" / "glossary.md").read_text(encoding="utf-8")


def test_each_key_is_in_the_json():
    document = of_machines(settings=InferenceSettings().to_mapping()).to_dict()
    parts = document | {"links[]": document["links"][0], "robots[]": document["robots"]["a"]}
    cells = [line.split("|")[-2] for line in PAGE.splitlines() if line.startswith("|")]
    keys = [key.rpartition(".") for key in re.findall("`(.*?)`", " ".join(cells))]
    assert len(keys) > 40
    assert [key for owner, _, key in keys if key not in (parts[owner] if owner else document)] == []
