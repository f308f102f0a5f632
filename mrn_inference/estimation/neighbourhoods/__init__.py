"""Stage 2. In: `Signals`. Out: a `Scene`, with who could follow whom, and who was pushed when."""

from __future__ import annotations

from dataclasses import replace

from mrn_inference.estimate import Estimate, RangeBounds
from mrn_inference.estimation.neighbourhoods.avoidance import find_obstacle_range, ignores_height
from mrn_inference.estimation.neighbourhoods.candidates import Neighbourhood, neighbourhood
from mrn_inference.estimation.neighbourhoods.geometry import MOST_CANDIDATES, Geometry
from mrn_inference.estimation.neighbourhoods.lookahead import find_lookahead
from mrn_inference.estimation.neighbourhoods.origins import ROUGH, find_origins
from mrn_inference.estimation.neighbourhoods.parking import find_start, parked
from mrn_inference.estimation.neighbourhoods.scene import Scene
from mrn_inference.estimation.settings import InferenceSettings
from mrn_inference.estimation.signals import Signals, looking_ahead

__all__ = [
    "MOST_CANDIDATES",
    "Geometry",
    "Neighbourhood",
    "Scene",
    "neighbourhood",
    "parked",
    "survey",
]


def survey(signals: Signals, settings: InferenceSettings, earlier: Estimate) -> Scene:
    """Find each robot's candidates, the start of control, the look-ahead of unicycles, and R_o.

    Args:
        earlier: the estimate from the time before these tracks, whose ranges still hold.
    """
    known = RangeBounds(*[settings.interaction_range] * 3)
    if settings.interaction_range is None and earlier.details.get("link_dropped"):
        known = earlier.interaction_range
    geometry, longest = Geometry.of(signals, settings.sensor_range), earlier.interaction_range.lower
    empty = Scene(signals, geometry, known, 0.0, {}, settings.obstacle_range)
    scene = empty.reaching(longest or 0.0)
    horizontal = earlier.details.get("horizontal_ranges") and signals.grid.dimensions == 2
    if horizontal or ignores_height(geometry, scene.neighbourhoods.values()):
        geometry = geometry.from_above()
        scene = replace(empty, geometry=geometry).reaching(longest or 0.0)
    if not geometry.measurable and (located := find_origins(signals.grid)):
        geometry, reach = geometry.located(located[0]), settings.obstacle_range or located[1]
        scene = replace(scene, geometry=geometry, obstacle_range=reach, margin=ROUGH)
    scene = replace(scene, start=find_start(geometry, scene.pushed))
    if signals.lookahead is None and (ahead := find_lookahead(scene)):
        return survey(looking_ahead(signals, settings, *ahead), settings, earlier)
    if scene.obstacle_range is not None and not signals.lookahead:
        return scene
    # To take off or to set off beside the inference robot is no retreat from it.
    nears = [replace(n, steps=n.steps & scene.under_way) for n in scene.neighbourhoods.values()]
    geometry, found = find_obstacle_range(geometry, nears, signals.lookahead)
    if scene.obstacle_range is not None:
        return replace(scene, geometry=geometry)
    return replace(scene, geometry=geometry, obstacle_range=found or earlier.obstacle_range)
