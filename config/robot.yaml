# The parameters of robot.launch.py, at their defaults. Copy this file, edit it, and run
#
#   ros2 launch mrn_inference robot.launch.py params_file:=my_robot.yaml
#
# A node is started if it has a section. `/**/` makes a section apply in any namespace, and a topic
# without a leading slash lies in that namespace. "" stands for "not set". Units are m, s and rad.
# docs/deployment.md goes through a first run; docs/parameters.md lists every parameter.

/**:  # for all the nodes
  ros__parameters:
    # The inference robot's own pose, which needs a heading. Any pose type will do.
    observer_topic: inference_robot/pose
    # All poses must end up in one fixed frame, in metres, with z up.
    units: ""                   # m, cm or mm
    up_axis: ""                 # z, or y as Motive streams by default
    use_tf: false               # move each pose into the root of its TF tree
    origins: ""                 # without TF, for odometry: ["r1=2.5,-1,1.57", ...]
    frames: ""                  # poses from TF alone: ["inference_robot=base_link", "{robot}/base"]

/**/inference_robot:
  ros__parameters:
    # Whom it sees. {robot} stands for the name; robots that appear later are found.
    pose_topics: ["observed/{robot}/pose"]
    sensor_range: ""            # not set: the sensor sees everything, as motion capture does

    # Leave both false on hardware, and call the services once you have a hand on the stop button.
    enabled: false              # inference_robot/enable: follow the formation
    pushing: false              # inference_robot/enable_pushing: disturb it as well
    bystanders: ""              # tracked names that it must never approach: ["helmet*", table]

    # The base. If it has no command timeout of its own, add a relay: see turtlebot_mocap.yaml.
    base: holonomic             # or differential
    cmd_vel_topic: "{robot}/cmd_vel"
    enable_stamped_cmd_vel: false   # true for a base that takes TwistStamped
    base_frame: base_link       # the frame_id of a TwistStamped
    rate: 10.0                  # commands per second
    steering_length: 0.2        # differential: shorter follows more closely, and turns harder

    # The limits, which hold in every phase. The defaults suit the simulation, not your robot.
    max_speed: 1.5              # well above the formation's speed, or it cannot overtake
    max_acceleration: 2.0       # no more than the base can brake with
    max_turn_rate: 2.5          # differential
    least_distance: 0.5         # centre to centre: both radii, plus the error of the poses
    area: ""                    # [x min, x max, y min, y max] for its centre, written as 1.0, not 1
    reaction_time: 0.2          # from measuring a pose until the wheels obey
    timeout: 0.3                # an input this old stops it; allow three periods of the slowest
    transform_timeout: 0.5      # the same for the moving links of TF, with use_tf or frames
    pose_tolerance: ""          # raise it if the localisation corrects itself by steps of 0.1 m

    # How it probes.
    response_time: 0.6          # raise it if the robot oscillates
    patience: 60.0              # how long it waits for the formation to settle
    push_time: 4.0              # a few times as long as a member takes to follow
    survey: false               # travel through a formation that is larger than sensor_range
    stretch: false              # break a spare link on purpose, to bound the interaction range
    keep_probing: false         # go on when all is resolved, to notice changes
    seed: 0                     # of the random pushes; give each trial its own

/**/estimator:
  ros__parameters:
    pose_topics: ["observed/{robot}/pose"]
    sensor_range: ""
    bystanders: ""              # the same names as above, whose tracks it leaves out
    # model: first-order        # only if you know the law; the default chooses it from the data
    lookahead: ""               # members that are unicycles; estimated from headings if not set
    checkpoint: ""              # a file to save what is learned in, and to resume from

/**/rviz:  # only for rviz:=true
  ros__parameters:
    fixed_frame: map            # the frame_id of the poses

# For detections without names, or relative to the robot, add a tracker: see holonomic_onboard.yaml.
