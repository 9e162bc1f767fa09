domains: {place: 3, box: [0, 1, 2, 3, 5]}

variables:
  robot: place
  at(box): place

names:
  place:
    0: hall
  box:
    0: red
    1: green
    2: blue
    3: parcel
    5: card

given_values: {place: [0]}

initial:
  robot: 2
  at(red): hall
  at(green): 1
  at(blue): 2
  at(parcel): hall
  at(card): 2

constraints: []

actions:
  go:
    parameters: {to: place}
    rules:
    - {when: 'true', then: {robot: to}, chance: 0.949, held: 56, failed: 3}

durations:
  go:
    seconds: 6.017
    error: 0.11
    count: 59
    by: [robot]
    rows:
      hall: {seconds: 6.0, count: 20}
      1: {seconds: 7.0, count: 20}
      2: {seconds: 5.0, count: 19}

goals:
  place:
    hall: {x: 0.0}
    1: {x: 4.0}
    2: {x: 8.0}

sensors:
  x:
    given: [robot]
    family: gaussian
    new: {sigma: 0.1}
    noise: {readings: 56, dimensions: 7.5, tolerance: 0.095}
    known:
      0: {mean: -0.0228, sigma: 0.0969, count: 19}
      1: {mean: 3.9684, sigma: 0.0976, count: 20}
      2: {mean: 8.005, sigma: 0.102, count: 20}
  scan:
    given: [robot]
    family: gaussian
    noise: {readings: 56, dimensions: 7.5}
    known:
      0:
        mean: [2.0047, 2.8479, 2.9022, 2.1532, 1.2403, 1.0445, null]
        sigma: [0.0291, 0.031, 0.0319, 0.0384, 0.0255, 0.038, null]
        count: 19
      1:
        mean: [2.9131, 2.1335, 1.2419, 1.0375, 1.7209, 2.6569, null]
        sigma: [0.0333, 0.0321, 0.0228, 0.0334, 0.0277, 0.0299, null]
        count: 20
      2:
        mean: [1.236, 1.0437, 1.7089, 2.659, 2.995, 2.4247, null]
        sigma: [0.0238, 0.0296, 0.0309, 0.0289, 0.0384, 0.0298, null]
        count: 20
  rssi:
    parameters: {b: box}
    given: [robot = at(b)]
    family: gaussian
    noise: {readings: 158}
    known:
      false: {mean: -89.9, sigma: 2.77, count: 115}
      true: {mean: -45.04, sigma: 3.15, count: 65}

completions:
- {topic: action_done}

settle: 0.1

window: 0.3

learning: {preset: robust, alpha: 0.5, beta: 0.6, delta: 0.5, epsilon: 0.5, exploration: directed, seed: 0}
