"""Who may import whom."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import mrn_inference

PACKAGE = Path(mrn_inference.__file__).parent
ROS = re.compile(
    r"(rcl\w+|rosidl_\w+|tf2_\w+|ament_\w+|launch|launch_ros|\w+_(msgs|srvs|interfaces))\b"
)
PARTS = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
MAY_USE = {
    "cleaning": set(),
    "estimation": {"cleaning"},
    "probing": {"cleaning", "estimation"},
    "recordings": {"cleaning"},
    "report": {"cleaning", "estimation"},
    "simulation": {"cleaning", "estimation", "probing", "recordings"},
    "nodes": PARTS - {"cli"},
    "cli": PARTS,
}
INPUT_AND_OUTPUT = re.compile(r"(mrn_inference\.files|pathlib|os|shutil|socket|subprocess|yaml)\b")


def nodes_in(pattern):
    """Each node of the syntax trees of the matching files, with its file."""
    paths = sorted(PACKAGE.glob(pattern))
    assert paths
    return [(path, node) for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]


def imports_in(pattern):
    """The (file, dotted name) of every import, wherever in the file it stands."""
    found = []
    for path, node in nodes_in(pattern):
        file = path.relative_to(PACKAGE.parent)
        if isinstance(node, ast.Import):
            found += [(str(file), alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), ".".join(file.parts[:-1]))
            found += [(str(file), f"{home}.{alias.name}") for alias in node.names]
    return found


def test_only_the_nodes_import_ros():
    users = {file for file, name in imports_in("**/*.py") if ROS.match(name)}
    assert users
    assert {file for file in users if not file.startswith("mrn_inference/nodes/")} == set()


@pytest.mark.parametrize("part", sorted(PARTS))
def test_data_flows_one_way(part):
    barred = [["mrn_inference", other] for other in PARTS - MAY_USE[part] - {part}]
    imports = imports_in(f"{part}/**/*.py")
    assert [(file, name) for file, name in imports if name.split(".")[:2] in barred] == []


@pytest.mark.parametrize("part", ["cleaning", "estimation", "probing"])
def test_the_core_does_no_input_or_output(part):
    pattern = f"{part}/**/*.py"
    assert [found for found in imports_in(pattern) if INPUT_AND_OUTPUT.match(found[1])] == []
    names = {(path.name, node.id) for path, node in nodes_in(pattern) if isinstance(node, ast.Name)}
    assert {found for found in names if found[1] in ("open", "print", "input")} == set()


@pytest.mark.parametrize("name", mrn_inference.__all__)
def test_each_public_name_is_found(name):
    assert getattr(mrn_inference, name).__name__ == name
