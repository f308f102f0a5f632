"""Writes the files beside this one. Run it with release 29d935e, and with no other."""

import gzip
import json
from pathlib import Path

import numpy as np

from mrn_inference import Estimator, Tracks, infer, write_tracks
from mrn_inference.nodes import checkpoint
from mrn_inference.simulation import (
    Event,
    Member,
    Recording,
    Scenario,
    Sensor,
    World,
    record,
    save_scenario,
)
from mrn_inference.simulation.script import Script

HERE = Path(__file__).resolve().parent
FOLDED, SAVED, END = 100.0, 155.0, 260.0  # s; at 10 Hz the first fold takes 100 s, once 150 s exist
PUSHING = ((0.0, 70.0), (SAVED, END))  # s
LAWS = {"first-order": "first-order", "second-order": "second-order", "nonlinear": "tanh"}
FORMATION = Scenario(
    duration=40.0,
    seed=5,
    noise=0.01,
    robots={
        "r1": Member((2.8, 0.0)),
        "r2": Member((0.6, 2.0), {"r1": 0.6}),
        "r3": Member((0.6, -2.0), {"r1": 0.4, "r2": 0.25}),
    },
)


def interrupted(scenario):
    """A run in which the inference robot pushes, withdraws for a long while, and pushes again."""
    world = World(scenario.replace(probing={"base": "holonomic"}))
    recording = Recording(world, Sensor(scenario))
    scripts = {span: Script(world, 2.0).run(0.0) for span in PUSHING}
    recording.sample()
    while world.time < END:
        script = next((s for (start, stop), s in scripts.items() if start <= world.time < stop), 0)
        astray = complex(*world.observer) - (scenario.speed * world.time - 3.0)
        velocity = scenario.speed + (next(script) if script else -astray / max(abs(astray), 1))
        world.step((velocity.real, velocity.imag))
        recording.sample()
    return recording.observed()


def between(tracks, start, stop):
    return Tracks(
        {n: t.take(slice(*np.searchsorted(t.t, [start, stop]))) for n, t in tracks.items()}
    )


def write_checkpoint(model):
    scenario = FORMATION.replace(law=LAWS[model], inference={"model": model, "horizon": 60})
    tracks, folder = interrupted(scenario), HERE / model
    folder.mkdir(exist_ok=True)
    estimator = Estimator(scenario.inference)
    estimator.add(between(tracks, 0, SAVED - 0.05))
    (folder / "estimate.json").write_text(estimator.estimate().to_json() + "\n")
    checkpoint.save(estimator, folder / "checkpoint.npz")
    assert abs(estimator.state()["folded_until"] - FOLDED) < 1e-6
    rows = [
        f"{t:.1f},{name},{x:.3f},{y:.3f}\n"
        for name, track in between(tracks, FOLDED - 0.05, END).items()
        for t, (x, y) in zip(track.t, track.xy)
    ]
    table = "".join(["t,robot,x,y\n", *rows]).encode()
    (folder / "unfolded.csv.gz").write_bytes(gzip.compress(table, mtime=0))


def write_run():
    """The event lies beyond the end, so that the scenario has each of its sections."""
    scenario = FORMATION.replace(
        events=(Event(100.0, "r3", {"r1": 0.5}),),
        probing={"max_speed": 0.9},
        inference={"negligible_share": 0.1},
    )
    tracks = record(scenario, quiet=2.0).observed()
    save_scenario(scenario, HERE / "scenario.yaml")
    (HERE / "scenario_in_full.json").write_text(json.dumps(scenario.to_mapping()) + "\n")
    write_tracks(tracks, HERE / "run.mcap")
    (HERE / "estimate.json").write_text(infer(tracks, scenario.inference).to_json() + "\n")


if __name__ == "__main__":
    write_run()
    for model in LAWS:
        write_checkpoint(model)
