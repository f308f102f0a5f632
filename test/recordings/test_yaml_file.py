import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrn_inference.errors import InputError
from mrn_inference.recordings.yaml_file import load_yaml
from mrn_inference.simulation.scenario_file import load_scenario

TEXT = "base: &b {gain: 1e-3}\nrobots:\n  grün: {<<: *b, slot: [1, 2.5]}\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_each_encoding_gives_the_same_values(tmp_path, encoding):
    (tmp_path / "s.yaml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_yaml(tmp_path / "s.yaml")["robots"] == {"grün": {"gain": 0.001, "slot": [1, 2.5]}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"a: 1\nb: 2\na: 3\n", "line 3: the key 'a' appears twice"),
        (b"a:\n\tb: 1\n", "line 2 has a tab"),
        (b"```yaml\na: 1\n```\n", "line 1 has the code fence"),
        (b"a:1\nb: 2\n", "line 1 has no space after a colon"),
        (b"a: 1\nb = 2\nc: 3\n", "line 2 has = where"),
        (b"a: {b: [1, 2]\nc: 3\n", "a bracket from line 1 left open"),
        (b"a:\n  b: 1\n   c: 2\n", "line 3: .* indented wrongly"),
        ("a: 1\nb:\xa02\nc: 3\n".encode(), "line 2 has a no-break space"),
        (b"a: &x [*x]\n", "contains itself"),
        (b"a: !!python/name:os.getcwd\n", "line 1: could not determine a constructor"),
        (b"a: gr\xfcn\n", "save it as UTF-8"),
    ],
)
def test_a_fault_is_named(tmp_path, content, cause):
    (tmp_path / "s.yaml").write_bytes(content)
    with pytest.raises(InputError, match=rf"s\.yaml.*{cause}"):
        load_yaml(tmp_path / "s.yaml")


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("noise: 0,05", "line 4 has a decimal comma"),
        ("  c: {slot: [0, 2,4]}", "line 4 has a decimal comma"),
        ("  c: {slot: [0, 2], follows: {a: 0,6}}", "line 4 has a decimal comma"),
        ("  c: {slot: [0, 2], follows: {a:0.6}}", "line 4 has no space after a colon"),
        ("  c: {slot: [0, \N{MINUS SIGN}2]}", "line 4 has a long dash"),
        ("law: \u201cfirst-order\u201d", "line 4 has curly quotes"),
        ("  c: {slot: [0, 2], follows: a}", "looks like `left: {slot"),
        ("  no: {slot: [0, 2]}", "as false or true; quote it"),
        ("noise:", "noise has no value"),
    ],
)
def test_a_slip_in_a_scenario_is_named(tmp_path, typed, cause):
    sound = "robots:  # 1,5 m\n  a: {slot: [3,0]}\n  b: {slot: [1, 1], follows: {a: 1}}\n"
    (tmp_path / "s.yaml").write_text(sound + typed, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        load_scenario(tmp_path / "s.yaml")


def test_a_leading_zero_makes_no_octal_number(tmp_path):
    (tmp_path / "s.yaml").write_text("[060, 0x10, 0]")
    assert load_yaml(tmp_path / "s.yaml") == [60, 16, 0]


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.integers(0, len(TEXT)), st.text("[]{}&*!?:-,'\"\n b1.e<%", max_size=6))
def test_any_edit_gives_values_or_a_refusal(tmp_path_factory, at, text):
    path = tmp_path_factory.getbasetemp() / "edited.yaml"
    path.write_text(TEXT[:at] + text + TEXT[at:], encoding="utf-8")
    try:
        assert isinstance(load_yaml(path), (dict, list, str))
    except InputError as error:
        assert text
        assert "edited.yaml" in str(error)
