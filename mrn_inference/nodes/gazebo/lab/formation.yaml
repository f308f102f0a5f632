# Five robots of the size of a TurtleBot 3 Burger. The leader drives a circle with a radius of 0.7 m.
# Positions are counted from the middle of the room.
format: mrn-inference/scenario
version: 1

robots:
  tb0: {slot: [0.7, -0.7]}
  tb1: {slot: [0.0, -0.2], follows: {tb0: 0.6}}
  tb2: {slot: [0.0, -1.2], follows: {tb0: 0.5}}
  tb3: {slot: [-0.8, -0.2], follows: {tb1: 0.5, tb2: 0.25}}
  tb4: {slot: [-0.8, -1.2], follows: {tb2: 0.7}}
scatter: 0.08
speed: 0.05
turn_rate: 0.07
interaction_range: 4.0

body: unicycle
lookahead: 0.08
max_speed: 0.22
max_turn_rate: 2.84
obstacle_range: 0.5
avoidance_speed: 0.6
mutual_avoidance: linear
mutual_avoidance_speed: 0.6

# The motion capture. The members steer at the same rate.
period: 0.05
sensor_range: null
noise: 0.001
heading_noise: 0.005

duration: 240
update_interval: 10
