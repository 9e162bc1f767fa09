domains: {place: [0, 3, 4], box: [red, green, blue]}

variables:
  robot: place
  at(box): place

names:
  place:
    0: hall

given_values: {place: [0]}

initial:
  robot: 4
  at(red): hall
  at(green): 3
  at(blue): 4

constraints: []

actions:
  go:
    parameters: {to: place}
    rules:
    - {table: go_robot(robot), then: {robot: go_robot(robot)}}

tables:
  go_robot:
    hall: {value: 3, chance: 0.95, held: 19, failed: 1}
    3: {value: 4, chance: 0.95, held: 19, failed: 1}
    4: {value: hall, chance: 0.947, held: 18, failed: 1}

durations:
  go:
    seconds: 6.017
    error: 0.11
    count: 59
    by: [robot]
    rows:
      hall: {seconds: 6.0, count: 20}
      3: {seconds: 7.0, count: 20}
      4: {seconds: 5.0, count: 19}

sensors:
  x:
    given: [robot]
    family: gaussian
    new: {sigma: 0.1}
    noise: {readings: 56, dimensions: 7.1}
    known:
      0: {mean: -0.0152, sigma: 0.0969, count: 19}
      3: {mean: 3.9668, sigma: 0.0981, count: 19}
      4: {mean: 8.014, sigma: 0.101, count: 18}
  scan:
    given: [robot]
    family: gaussian
    noise: {readings: 56, dimensions: 7.1}
    known:
      0:
        mean: [2.0028, 2.8432, 2.8947, 2.1545, 1.2412, 1.0473, null]
        sigma: [0.0288, 0.0304, 0.0289, 0.039, 0.0258, 0.0369, null]
        count: 19
      3:
        mean: [2.9131, 2.1335, 1.2419, 1.0375, 1.7209, 2.6569, null]
        sigma: [0.0332, 0.0321, 0.0226, 0.0335, 0.0278, 0.0298, null]
        count: 19
      4:
        mean: [1.2348, 1.0426, 1.7071, 2.659, 2.9948, 2.4243, null]
        sigma: [0.0239, 0.0299, 0.0306, 0.0297, 0.0394, 0.0304, null]
        count: 18
  rssi:
    parameters: {b: box}
    given: [robot = at(b)]
    family: gaussian
    noise: {readings: 158}
    known:
      false: {mean: -89.42, sigma: 5.83, count: 116}
      true: {mean: -45.21, sigma: 3.02, count: 64}

completions:
- {topic: action_done}

settle: 0.1

window: 0.3

learning: {preset: robust, alpha: 0.5, beta: 0.6, delta: 0.5, epsilon: 0.5, exploration: directed, seed: 0}
