# A TurtleBot 3 Burger among others of its size, under motion capture through vrpn_mocap.
# robot.yaml explains the parameters. The limits come from the data sheet, not from a trial.

/**:
  ros__parameters:
    pose_topics: ["/vrpn_mocap/{robot}/pose"]
    # Make this rigid body's x axis point forward, and put its origin midway between the wheels.
    observer_topic: /vrpn_mocap/inference_robot/pose
    up_axis: z                  # y, unless Motive is set to stream with z up
    bystanders: ""              # tracked people and things, which are no members: ["helmet*"]

/**/inference_robot:
  ros__parameters:
    base: differential
    cmd_vel_topic: inference_robot/cmd_vel  # to the relay
    enable_stamped_cmd_vel: true    # false on Humble
    steering_length: 0.08
    max_speed: 0.2              # so the formation should move at 0.08 m/s at most
    max_acceleration: 0.5
    max_turn_rate: 2.0
    least_distance: 0.28
    area: [-2.5, 2.5, -2.0, 2.0]    # the capture volume, less the robot's radius
    reaction_time: 0.25

# A TurtleBot 3 keeps its last command for ever. Run this node on the robot's own computer, so that
# it stops the wheels when the Wi-Fi or the other computer dies.
/**/relay:
  ros__parameters:
    input_topic: inference_robot/cmd_vel
    output_topic: cmd_vel
    command_timeout: 0.35

/**/estimator:
  ros__parameters:
    checkpoint: ""              # such as ~/formation.npz, to survive a restart

/**/rviz:
  ros__parameters:
    fixed_frame: world          # the frame_id of the poses
