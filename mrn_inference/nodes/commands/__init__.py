"""Velocity commands: `driver` decides them, `output` sends them, and a simulated `base` takes them.

The `relay` node uses `output` and `settings`. It runs on a robot's own computer, so those two need
no library besides ROS.
"""
