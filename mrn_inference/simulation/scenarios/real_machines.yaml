# Eight robots with the imperfections that ordinary machines have, all at once.
format: mrn-inference/scenario
version: 1

sensor_range: null        # all are in view
interaction_range: 8      # m, R_c
noise: 0.02               # m
update_interval: 15       # s: an estimate takes longer than under the textbook law
turn_rate: 0.04           # rad/s, the leader's

motor_lag: 0.1            # s: each robot lags by 0.1 to 0.3 s
motor_lag_spread: 0.2
latency_spread: 0.15      # s: each link is late by up to this
dead_band: 0.01           # m/s
max_acceleration: 1.5     # m/s^2
pose_filter: 0.1          # s
gps_drift: 0.01           # m

robots:
  r1: {slot: [3.3, 0]}
  r2: {slot: [3.3, 3.3], follows: {r1: 0.6}}
  r3: {slot: [3.3, -3.3], follows: {r1: 0.5, r5: 0.15}}
  r4: {slot: [0, 3.3], follows: {r1: 0.3, r2: 0.4}}
  r5: {slot: [0, -3.3], follows: {r3: 0.7}}
  r6: {slot: [-3.3, 3.3], follows: {r4: 0.6, r7: 0.2}}
  r7: {slot: [-3.3, 0], follows: {r4: 0.4, r5: 0.35}}
  r8: {slot: [-3.3, -3.3], follows: {r5: 0.55}}
