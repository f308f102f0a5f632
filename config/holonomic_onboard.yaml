# A holonomic base that finds the others with a sensor of its own, such as a lidar with a detector
# that publishes a PoseArray. robot.yaml explains the parameters of the other two nodes.

/**:
  ros__parameters:
    # Smooth odometry serves better than a localisation that jumps.
    observer_topic: odom

/**/tracker:
  ros__parameters:
    # Unlabelled detections. For named ones, such as fiducials: ["relative/{robot}/pose"]
    detection_topics: [detections]
    relative: true              # false: they are in the fixed frame already
    mount: [0.1, 0.0, 0.0]      # x, y and yaw of the sensor on the base
    optical: false              # true for a camera's frame, with z forward
    headings: false             # true if a detection's orientation is its robot's heading
    own_radius: 0.2             # nearer detections are the robot itself
    longest_gap: 0.25           # between two own poses; detections in a longer gap are dropped
    gate: 0.6                   # above five times the noise, below the spacing of the robots
    confirmations: 3            # frames in a row before a detection is taken for a robot
    memory: 120.0               # how long a robot out of sight can get its name back
    prefix: robot               # the names are robot1, robot2, ...
    output_topics: "observed/{robot}/pose"

/**/inference_robot:
  ros__parameters:
    sensor_range: 9
    base: holonomic
    cmd_vel_topic: cmd_vel
    max_speed: 1.0
    max_acceleration: 1.5
    least_distance: 0.6

/**/estimator:
  ros__parameters:
    sensor_range: 9             # a distance within which no robot is missed

/**/rviz:
  ros__parameters:
    fixed_frame: odom           # the frame_id of the odometry
