import io
import sys
from dataclasses import replace

import pytest
from estimates import AWKWARD_NAMES, chain_of, make_estimate, of_machines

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
        "law: first-order, in which a robot sets its velocity in proportion to its position errors",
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


def test_what_is_known_of_real_machines_is_shown_and_explained():
    lines = lines_of(of_machines())
    assert lines[2:5] == [
        "robot follows gain (1/s) 95% interval verdict rests on latency (s) 95% interval",
        "b a 0.500 0.450 to 0.550 confirmed pushes 0.12 0.08 to 0.16",
        "c b 0.400 0.000 or more undecided",
    ]
    assert "c: undecided: follows one of a, b; push one of them" in lines
    at = lines.index("robot explained motor lag (s) 95% interval integral rate (1/s)")
    assert lines[at + 1 : at + 4] == ["b 99.9% 0.25 0.20 to 0.31 0.1", "c 62.0%", ""]
    assert "why this law: no other law explains more" in lines
    assert "also fitted: motor lag, latency on the links" in lines
    assert [line.split(" (")[0] for line in lines[-2:]] == ["time scale 1.4 s", "pose filter 0.3 s"]
    labels = {line.partition(":")[0] for line in lines}
    assert {"rests on", "latency", "explained", "motor lag", "integral rate"} <= labels


def test_details_without_a_value_and_a_mere_delay_add_nothing():
    estimate = make_estimate(details={"effects": [], "time_scale": None, "pose_filter": None})
    estimate.robots["b"] = replace(estimate.robots["b"], delay=0.05)
    assert format_estimate(estimate) == format_estimate(make_estimate())


def test_no_law_is_named_before_one_is_fitted():
    assert not [line for line in lines_of(make_estimate(model="auto")) if "law" in line]


def test_the_true_lag_latency_and_law_stand_beside_the_estimated_ones():
    truth = make_estimate({("b", "a"): 0.52}, model="second-order")
    truth = replace(truth, links=(replace(truth.links[0], latency=0.1),))
    truth.robots["b"] = Robot("resolved", lag=0.3)
    lines = lines_of(of_machines(), truth)
    assert lines[2].endswith("true gain (1/s^2) true latency")
    assert lines[3].endswith("0.08 to 0.16 0.520 0.10")
    assert "b 99.9% 0.25 0.20 to 0.31 0.1 0.30" in lines
    assert "true law: second-order" in lines
    assert lines[-1].startswith("pose filter")


def test_the_lags_of_fast_robots_keep_two_digits():
    estimate = make_estimate()
    estimate.robots["b"] = Robot("resolved", lag=0.0042, lag_interval=(0.00391, 0.00449))
    assert "b 0.0042 0.0039 to 0.0045" in lines_of(estimate)


def test_reasons_and_rival_names_cannot_control_the_terminal():
    name = AWKWARD_NAMES[-1]
    text = format_estimate(of_machines(a=name, model_reason=name))
    assert text.replace("\n", "").isprintable()
    assert r"follows one of b, red\x1b[31m\n;" in text
    assert r"why this law: red\x1b[31m\n" in text


@pytest.mark.parametrize("model", ["second-order", "path-following"])
def test_the_columns_follow_the_model(model):
    estimate = make_estimate(model=model)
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
