# Eleven robots, after the example of Li, He, Cai and Guan (arXiv 2205.00243).
# From the origin r1 to r3 are unseen, and the whole neighbourhood of r7, r8 and r9 is in view.
format: mrn-inference/scenario
version: 1

period: 0.1             # s
duration: 310           # s
speed: 0.3              # m/s, the leader's
sensor_range: 9         # m, R_f
interaction_range: 5    # m, R_c
obstacle_range: 1.5     # m, R_o
noise: 0.1              # m

# slot: the steady position relative to the inference robot's start, in m. follows: gains, in 1/s.
robots:
  r1: {slot: [12.6, 0]}
  r2: {slot: [10, 2], follows: {r1: 0.6}}
  r3: {slot: [10, -2], follows: {r1: 0.5}}
  r4: {slot: [7.3, 0], follows: {r2: 0.4, r3: 0.3}}
  r5: {slot: [4.6, 2], follows: {r4: 0.6}}
  r6: {slot: [4.6, -2], follows: {r4: 0.5, r5: 0.2}}
  r7: {slot: [1.96, 0], follows: {r5: 0.4, r6: 0.5, r8: 0.2}}
  r8: {slot: [-0.98, 1.7], follows: {r7: 0.6, r9: 0.2, r10: 0.15}}
  r9: {slot: [-0.98, -1.7], follows: {r7: 0.5, r11: 0.2}}
  r10: {slot: [-3.9, 3.2], follows: {r8: 0.6}}
  r11: {slot: [-3.9, -3.2], follows: {r9: 0.5}}
