import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from mrn_inference.errors import InputError
from mrn_inference.settings import declarations
from mrn_inference.simulation import (
    OBSERVER,
    Event,
    Scenario,
    coast,
    load_scenario,
    random_scenario,
    save_scenario,
    shipped_scenarios,
    truth,
)

PAGE = Path(__file__).parents[2] / "docs" / "scenarios.md"
ROBOTS = "robots:\n  a: {slot: [3, 0]}\n  b: {slot: [0, 3], follows: {a: 0.5}}\n"


def written(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "scenario.yaml"
    path.write_bytes(text.encode(encoding))
    return path


def test_the_eleven_robots_are_seen_as_the_paper_says():
    assert shipped_scenarios() == ["eleven", "late_arrivals", "leader_in_view", "real_machines"]
    scenario = load_scenario()
    observed = coast(scenario.replace(duration=10)).observed()
    assert list(observed) == [*(f"r{i}" for i in range(4, 12)), OBSERVER]
    inner = [name for name, member in scenario.robots.items() if math.hypot(*member.slot) <= 9 - 5]
    assert (inner, scenario.leader) == (["r7", "r8", "r9"], "r1")


def test_late_arrivals_come_into_view_and_stay():
    observed = coast(load_scenario("late_arrivals").replace(duration=20)).observed()
    assert [name for name, track in observed.items() if track.t[0] > 0] == ["r6", "r7", "r8"]
    assert {track.t[-1] for track in observed.values()} == {20}


def test_the_inference_robot_is_told_its_sensor_and_nothing_of_the_formation():
    scenario = load_scenario().replace(sensor_range=7)
    told = scenario.inference
    assert (told.observer, told.sensor_range, scenario.probing.sensor_range) == (OBSERVER, 7, 7)
    assert (told.noise, told.interaction_range, told.obstacle_range) == (None, None, None)


def test_a_saved_scenario_is_read_back(tmp_path):
    scenario = random_scenario(6, 4, noise_spread=2, law="second-order", sensor_range=None)
    scenario = scenario.replace(
        events=(Event(9.0, "r2", scenario.robots["r2"].follows),),
        probing={"survey": True, "area": (-9, 9, -5, 5)},
        inference={"model": "second-order"},
    )
    save_scenario(scenario, tmp_path / "saved.yaml")
    assert load_scenario(tmp_path / "saved.yaml") == scenario


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_as_editors_save_it(tmp_path, encoding):
    text = ("noise: 1e-2\nsensor_range: 9\n" + ROBOTS.replace("b:", "Zoë:")).replace("\n", "\r\n")
    scenario = load_scenario(written(tmp_path, text, encoding))
    assert (scenario.noise, scenario.robots["Zoë"].follows) == (0.01, {"a": 0.5})


def test_robots_may_be_numbered(tmp_path):
    text = "robots:\n  1: {slot: [3, 0]}\n  2: {slot: [0, 3], follows: {1: 0.5}}\n"
    text += "events: [{time: 5, robot: 2, follows: {1: 0.9}}]"
    scenario = load_scenario(written(tmp_path, text))
    assert scenario.names == ("1", "2")
    assert scenario.members_at(5)["2"].follows == {"1": 0.9}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "must be a mapping"),
        ("noise: 0.1", "robots must name"),
        ("robots: [a, b]", "robots cannot be"),
        ("robots: {a: {slot: [1, 2, 3]}}", "robots.a.slot cannot be"),
        ("robots: {a: {slots: [1, 2]}}", "did you mean 'slot'"),
        ("robots: {no: {slot: [1, 2]}}", "quote it"),
        ("robots: {1: {slot: [1, 2]}, '1': {slot: [3, 2]}}", "'1' appears twice"),
        ("robots: {inference_robot: {slot: [1, 2]}}", "is the inference robot's"),
        ("version: 2\n" + ROBOTS, "version 2"),
        ("format: other\n" + ROBOTS, "its format"),
        ("nois: 1\n" + ROBOTS, "did you mean 'noise'"),
        ("noise: -1\n" + ROBOTS, "noise must be at least 0"),
        ("noise: 0,1\n" + ROBOTS, "noise must be a number, not '0,1'"),
        ("law: cubic\n" + ROBOTS, "law must be one of"),
        ("period: 3\n" + ROBOTS, "period must be at most 2 s"),
        ("duration: 1e9\n" + ROBOTS, "at most 100,000,000 positions"),
        ("obstacle_range: 5\n" + ROBOTS, "below interaction_range"),
        ("interaction_range: 4\n" + ROBOTS, "slot is 4.24 m away"),
        ("max_speed: 0.2\n" + ROBOTS, "at least the leader's speed"),
        ("offset_frame: own\n" + ROBOTS, "needs law: second-order"),
        ("latency: 61\n" + ROBOTS, "at most 60 s"),
        (ROBOTS.replace("[3, 0]", "[3, 0], motor_lag: -1"), "motor lag of a must be 0 to 60 s"),
        (ROBOTS.replace("[0, 3]", "[0, 3], latencies: {a: 99}"), "latency of b on a must be"),
        (ROBOTS.replace("[0, 3]", "[0, 3], latencies: {c: 1}"), "'c', which is no other robot"),
        ("probing: {surwey: true}\n" + ROBOTS, "probing: unknown setting 'surwey'"),
        ("inference: {sensor_range: 3}\n" + ROBOTS, "leave out sensor_range"),
        ("events: [{time: 1, robot: c, follows: {}}]\n" + ROBOTS, "unknown robot 'c'"),
        ("events: [{time: 1, robot: a, follows: {b: 1}}]\n" + ROBOTS, "links to the leader"),
        (ROBOTS.replace("{a: 0.5}", "{c: 0.5}"), "b follows the unknown robot 'c'"),
        (ROBOTS.replace("{a: 0.5}", "{b: 0.5}"), "cannot follow itself"),
        (ROBOTS.replace("{a: 0.5}", "{a: 0}"), "must be above 0"),
        (ROBOTS + "  c: {slot: [0, 0]}", "exactly one robot"),
        (ROBOTS + "  b: {slot: [0, 0]}", "line 4: the key 'b' appears twice"),
        (
            ROBOTS.replace("{a: 0.5}", "{c: 1}") + "  c: {slot: [0, 6], follows: {b: 1}}",
            "no chain of links leads from b, c",
        ),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"scenario\.yaml.*{re.escape(cause)}"):
        load_scenario(written(tmp_path, text))


def test_an_unknown_name_suggests_a_shipped_one():
    with pytest.raises(InputError, match="did you mean 'eleven'"):
        load_scenario("elven")


@pytest.mark.parametrize("law", ["first-order", "tanh"])
@pytest.mark.parametrize("count", [1, 2, 24, 100])
def test_random_formations_are_roomy_and_hold_together(count, law):
    scenario = random_scenario(count, count, law=law, period=0.8, duration=160)
    slots = np.array([(0, 0), *(member.slot for member in scenario.robots.values())])
    apart = np.linalg.norm(slots[:, None] - slots, axis=2)[np.triu_indices(count + 1, 1)]
    assert (len(scenario.robots), scenario.leader) == (count, "r1")
    assert apart.min() > 1.49 * scenario.obstacle_range
    actual = coast(scenario).actual()
    for name, offset in truth(scenario).steady_pattern.offsets.items():
        assert actual[name].xy[-1] - actual["r1"].xy[-1] == pytest.approx(offset, abs=0.05)


def test_a_seed_fixes_a_random_formation():
    assert random_scenario(12, 1) == random_scenario(12, 1)
    assert random_scenario(12, 1).robots != random_scenario(12, 2).robots
    noises = [m.noise for m in random_scenario(30, 1, noise_spread=2).robots.values()]
    assert 0.05 <= min(noises) < 0.08 < 0.13 < max(noises) <= 0.2


def test_the_page_lists_every_setting_and_its_example_loads(tmp_path):
    page = PAGE.read_text("utf-8")
    for declared in declarations(Scenario):
        default = declared.default
        shown = f"{default:g}" if isinstance(default, float) else json.dumps(default).strip('"')
        assert f"| `{declared.name}` | {shown} | {declared.unit} |".replace("  ", " ") in page
    example = load_scenario(written(tmp_path, re.search(r"```yaml\n(.*?)```", page, re.S)[1]))
    assert example.events
