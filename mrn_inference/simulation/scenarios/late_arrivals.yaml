# Two files of robots start stretched out. r6 to r8 come into view as they catch up.
format: mrn-inference/scenario
version: 1

robots:
  r1: {slot: [4.4, 0], start: [4.4, 0]}
  r2: {slot: [2.2, 2.2], start: [0.5, 2.4], follows: {r1: 0.6}}
  r3: {slot: [2.2, -2.2], start: [0.6, -2.6], follows: {r1: 0.5}}
  r4: {slot: [-0.6, 2.6], start: [-4.1, 3.0], follows: {r2: 0.6, r6: 0.15}}
  r5: {slot: [-0.6, -2.6], start: [-4.0, -3.3], follows: {r3: 0.6}}
  r6: {slot: [-3.2, 1.5], start: [-8.6, 3.8], follows: {r4: 0.6}}
  r7: {slot: [-3.2, -1.5], start: [-8.6, -3.9], follows: {r5: 0.6, r8: 0.15}}
  r8: {slot: [-5.9, -0.6], start: [-12.8, -2.0], follows: {r7: 0.6}}
