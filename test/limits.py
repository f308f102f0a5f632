"""The safety limits, stated apart from the code that keeps them."""

import math

import numpy as np

SLACK = 1e-6


def broken_limits(settings, command, before, elapsed, pose, robots):
    """The names of the limits that a command (forward, left, turn) breaks. A stop breaks none.

    `before` is the command of `elapsed` seconds earlier; `robots` are the positions of the others.
    """
    if not any(command):
        return []
    if not np.isfinite([*command, *pose]).all():
        return ["finite"]
    (forward, left, turn), (x, y, heading) = command, pose
    velocity = complex(forward, left) * complex(math.cos(heading), math.sin(heading))

    def can_brake(direction, gap):
        speed = max((velocity * direction.conjugate()).real, 0.0)
        way = speed * settings.reaction_time + speed**2 / (2 * settings.max_acceleration)
        return way <= max(gap, 0.0) + SLACK

    offsets = [complex(rx - x, ry - y) for rx, ry in robots if math.dist((rx, ry), (x, y)) > SLACK]
    left_wall, right_wall, bottom, top = settings.area or (-math.inf, math.inf) * 2
    walls = {-1: x - left_wall, 1: right_wall - x, -1j: y - bottom, 1j: top - y}
    holds = {
        "speed": abs(velocity) <= settings.max_speed + SLACK,
        "acceleration": math.dist(command[:2], before[:2])
        <= settings.max_acceleration * elapsed + SLACK,
        "turn rate": abs(turn) <= settings.max_turn_rate + SLACK,
        "base": (left if settings.base == "differential" else turn) == 0,
        "least distance": all(
            can_brake(offset / abs(offset), abs(offset) - settings.least_distance)
            for offset in offsets
        ),
        "area": all(can_brake(direction, gap) for direction, gap in walls.items()),
    }
    return [name for name, held in holds.items() if not held]
