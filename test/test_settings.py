from __future__ import annotations

import argparse
from dataclasses import dataclass, replace

import numpy as np
import pytest

from mrn_inference.cli import flags
from mrn_inference.errors import InputError
from mrn_inference.settings import Settings, declarations, setting


@dataclass(frozen=True)
class Drive(Settings):
    top_speed: float = setting(1.0, "100% of the throttle", unit="m/s", above=0, maximum=5)
    wheels: int = setting(2, "how many", minimum=2)
    lights: bool = setting(True, "whether they are on")
    base: str = setting("round", "its shape", choices=("round", "square"))
    reach: float | None = setting(None, "unlimited unless given", unit="m")
    topics: tuple[str, ...] = setting((), "what it listens to")


def parse(*words, only=()):
    parser = argparse.ArgumentParser()
    flags.add_flags(parser, Drive, "drive", only)
    return parser.parse_args(words)


def test_values_take_the_declared_type():
    drive = Drive(top_speed=5, wheels=np.int64(2), reach=np.float32(0.5), topics=["a"])
    values = drive.top_speed, drive.wheels, drive.reach, drive.topics
    assert values == (5, 2, 0.5, ("a",))
    assert list(map(type, values)) == [float, int, float, tuple]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"top_speed": 0}, "top_speed must be above 0 and at most 5 m/s, not 0.0"),
        ({"top_speed": 5.1}, "at most 5 m/s, not 5.1"),
        ({"top_speed": "1"}, "top_speed must be a number, not '1'"),
        ({"top_speed": True}, "top_speed must be a number, not True"),
        ({"top_speed": None}, "top_speed must be a number, not None"),
        ({"reach": float("nan")}, "reach must be finite"),
        ({"reach": float("inf")}, "reach must be finite"),
        ({"wheels": 1}, "wheels must be at least 2, not 1"),
        ({"wheels": 2.5}, "wheels must be a whole number"),
        ({"lights": 1}, "lights must be true or false"),
        ({"base": "oval"}, "base must be one of round, square, not 'oval'"),
        ({"topics": "a"}, "topics must be a list"),
        ({"topics": [1]}, "topics must be text"),
        ({"top_sped": 1}, "unknown setting 'top_sped'; did you mean 'top_speed'"),
        ({"colour": 1}, "known: top_speed, wheels"),
    ],
)
def test_a_bad_value_is_named(values, message):
    with pytest.raises(InputError, match=message):
        Drive.from_mapping(values)


def test_a_copy_is_checked_too():
    with pytest.raises(InputError, match="wheels"):
        replace(Drive(), wheels=0)


def test_a_mapping_holds_plain_types_and_reads_back():
    drive = Drive(reach=2, topics=("a", "b"))
    assert drive.to_mapping()["topics"] == ["a", "b"]
    assert Drive.from_mapping(drive.to_mapping()) == drive


def test_declarations_see_through_optional_and_tuple():
    reach, topics = declarations(Drive)[-2:]
    assert (reach.kind, reach.optional, reach.many, reach.unit) == (float, True, False, "m")
    assert (topics.kind, topics.optional, topics.many) == (str, False, True)


def test_flags_set_every_kind_of_setting():
    arguments = parse("--top-speed=2", "--no-lights", "--base=square", "--topics=a", "--topics=b")
    expected = Drive(top_speed=2, lights=False, base="square", topics=("a", "b"))
    assert flags.from_flags(arguments, Drive) == expected


def test_only_the_flags_that_were_typed_count_as_given():
    assert flags.given(parse("--wheels", "2"), Drive) == {"wheels": 2}


def test_help_shows_the_chosen_flags_with_unit_and_default(capsys):
    with pytest.raises(SystemExit):
        parse("--help", only=["top_speed"])
    text = " ".join(capsys.readouterr().out.split())
    assert "--top-speed M/S 100% of the throttle (default: 1)" in text
    assert "--wheels" not in text
