format: mrn-inference/scenario
version: 1
duration: 40.0
seed: 5
noise: 0.01
probing: {max_speed: 0.9}
inference: {negligible_share: 0.1}
robots:
  r1:
    slot: [2.8, 0.0]
  r2:
    slot: [0.6, 2.0]
    follows: {r1: 0.6}
  r3:
    slot: [0.6, -2.0]
    follows: {r1: 0.4, r2: 0.25}
events:
- time: 100.0
  robot: r3
  follows: {r1: 0.5}
  velocity_gains: {}
