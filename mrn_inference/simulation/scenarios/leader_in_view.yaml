# Six robots in a ring around the inference robot. The leader, r1, is one of its neighbours.
format: mrn-inference/scenario
version: 1

robots:
  r1: {slot: [2.8, 0]}
  r2: {slot: [1.2, 2.5], follows: {r1: 0.6}}
  r3: {slot: [1.2, -2.5], follows: {r1: 0.5, r5: 0.15}}
  r4: {slot: [-1.8, 2.1], follows: {r2: 0.5, r6: 0.2}}
  r5: {slot: [-1.8, -2.1], follows: {r3: 0.6}}
  r6: {slot: [-4.2, 0], follows: {r4: 0.4, r5: 0.3}}
