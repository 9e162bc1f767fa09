# The simulated depot with no place, box or rule known: only what each sensor depends on.
# Place 0 is wherever the robot starts, and a box is added when its tag is first heard.

domains: {place: 1, box: []}
variables:
  robot: place
  loaded: bool
  at(box): place
  held(box): bool
initial: {robot: 0}

actions:
  go: {parameters: {to: place}}
  pick: {parameters: {b: box}}
  drop: {parameters: {b: box}}

sensors:
  x: {given: [robot], new: {sigma: 0.1}}
  y: {given: [robot], new: {sigma: 0.1}}
  weight:
    given: [loaded]
    known:
      true: {mean: 2, sigma: 0.15}
      false: {mean: 0, sigma: 0.15}
  rssi:  # the antenna that hears the tags at the robot's place, in dBm
    parameters: {b: box}
    given: [robot = at(b)]
    known:
      true: {mean: -50, sigma: 4}
      false: {mean: -80, sigma: 4}
  grip:  # the antenna in the gripper
    parameters: {b: box}
    given: [held(b)]
    known:
      true: {mean: -40, sigma: 4}
      false: {mean: -80, sigma: 4}
