import io
import sys
from dataclasses import replace

import pytest
from estimates import AWKWARD_NAMES, chain_of, make_estimate

from mrn_inference.cli.printing import format_estimate, print_estimate, progress
from mrn_inference.estimate import Change, Estimate, RangeBounds, Robot


class Terminal(io.StringIO):
    def isatty(self):
        return True


def lines_of(*arguments):
    return [" ".join(line.split()) for line in format_estimate(*arguments).splitlines()]


def test_the_summary():
    estimate = make_estimate(undecided=[("c", "a")], leader="a", warnings=("b: 2 outliers",))
    estimate.robots["c"] = Robot("undecided", "probe a")
    assert format_estimate(estimate).splitlines() == [
        "2 links confirmed, 1 undecided. 3 robots seen: 2 resolved, 1 undecided.",
        "",
        "  robot  follows  gain (1/s)  95% interval    verdict",
        "  b      a        0.500       0.450 to 0.550  confirmed",
        "  c      b        0.400       0.350 to 0.450  confirmed",
        "  c      a        0.200       0.000 or more   undecided",
        "",
        "c: undecided: probe a",
        "",
        "  steady velocity    (0.300, 0.100) m/s (after 12.0 s)",
        "  interaction range  4.2 m (at least 4 m, at most 9 m)",
        "  obstacle range     0.8 m",
        "  noise              0.01 m",
        "  leader             a",
        "",
        "warning: b: 2 outliers",
    ]


def test_beside_the_truth_false_and_missed_links_show():
    gains = {("b", "a"): 0.52, ("b", "c"): 0.1, ("c", "b"): 0.4, ("unseen", "c"): 0.3}
    truth = make_estimate(gains, interaction_range=RangeBounds(estimate=5))
    lines = lines_of(make_estimate(), truth, 0.25)
    assert lines[3:8] == [
        "b a 0.500 0.450 to 0.550 confirmed 0.520",
        "b c ruled out 0.100",
        "c b 0.400 0.350 to 0.450 confirmed 0.400",
        "c a 0.200 0.150 to 0.250 confirmed no link",
        "",
    ]
    assert "interaction range 4.2 m (at least 4 m, at most 9 m) 5 m" in lines
    assert lines[-1].startswith("error 0.250")


def test_robots_are_in_natural_order_and_share_a_common_reason():
    estimate = chain_of(["r1", "r10", "r2"])
    estimate.robots.update(dict.fromkeys(["r10", "r2"], Robot("misfit", "another law")))
    lines = lines_of(estimate)
    assert [line.split()[0] for line in lines[3:5]] == ["r2", "r10"]
    assert "r2, r10: misfit: another law" in lines


def test_the_columns_follow_the_model():
    estimate = make_estimate(model="second-order")
    link = replace(estimate.links[0], interval=None, velocity_gain=0.9)
    assert lines_of(replace(estimate, links=(link,)))[2:4] == [
        "robot follows gain (1/s^2) velocity gain (1/s) verdict",
        "b a 0.500 0.900 confirmed",
    ]


@pytest.mark.parametrize(("gain", "shown"), [(0.00123, "0.00123"), (25.04, "25.0")])
def test_slow_and_fast_gains_keep_three_digits(gain, shown):
    assert lines_of(make_estimate({("b", "a"): gain}))[3].startswith(f"b a {shown} ")


def test_an_interval_is_never_shown_tighter_than_it_is():
    estimate = make_estimate({("b", "a"): 0.31})
    link = replace(estimate.links[0], interval=(0.3098, 0.3102))
    assert lines_of(replace(estimate, links=(link,)))[3] == "b a 0.310 0.309 to 0.311 confirmed"


def test_a_change_is_told_on_the_clock_of_the_run():
    estimate = make_estimate(span=(1000.0, 1300.0), changes=(Change("b", 1120.0),))
    assert lines_of(estimate)[-1].startswith("change: the row of b changed after about 120 s")


def test_an_empty_and_a_failed_estimate_say_so():
    empty = Estimate("likelihood", "first-order", None)
    assert lines_of(empty) == ["No robot was seen."]
    failed = replace(empty, valid=False, warnings=("the solver stopped",))
    assert lines_of(failed) == ["The estimation failed.", "", "warning: the solver stopped"]


def test_names_cannot_control_the_terminal():
    name = AWKWARD_NAMES[-1] + "\u202e"
    estimate = chain_of([*AWKWARD_NAMES, name], leader=name, warnings=(name,))
    estimate.robots[name] = Robot("undecided", f"probe {name}")
    text = format_estimate(estimate)
    assert text.replace("\n", "").isprintable()
    assert text.count(r"red\x1b[31m\n\u202e") == 5
    assert all(name in text for name in AWKWARD_NAMES[:-1])


def test_a_terminal_without_unicode_still_gets_the_summary(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    print_estimate(chain_of(["Zoë", "b"]))
    assert rb"Zo\xeb" in sys.stdout.buffer.getvalue()


def test_long_text_is_wrapped_on_a_terminal_only(monkeypatch):
    estimate = Estimate("likelihood", "first-order", None, warnings=("word " * 30,))
    assert len(lines_of(estimate)) == 3
    monkeypatch.setattr(sys, "stdout", Terminal())
    monkeypatch.setenv("COLUMNS", "60")
    assert len(lines_of(estimate)) == 5


def test_progress_shows_on_a_terminal_only(monkeypatch, capsys):
    def run():
        with progress(60, "simulating") as advance:
            advance(30, "pushing")

    run()
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys, "stderr", Terminal())
    run()
    assert "simulating" in sys.stderr.getvalue()
    assert "/60 s" in sys.stderr.getvalue()
    assert capsys.readouterr().out == ""
