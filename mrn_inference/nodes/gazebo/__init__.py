"""A rehearsal under Gazebo's physics, with the nodes and the parameter file of a real run.

    scene      the world with its robots, and the nodes that drive them
    ros_gz     Gazebo and its bridge as `gazebo.launch.py` starts them
    physics    Gazebo's server within this process, one step at a time
    rehearsal  the node that stands in for the bridge, and the whole run in one process
    network    the network namespace that such a run is confined to

`lab/` holds the world, the model of a robot and the formation. Only `physics` needs Gazebo.
"""
