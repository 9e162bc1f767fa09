domains: {place: [0, 1, 5, 6], box: [red, green, blue]}

variables:
  robot: place
  at(box): place

names:
  place:
    0: hall

initial:
  robot: 6
  at(red): 1
  at(green): 5
  at(blue): 6

constraints: []

actions:
  go:
    parameters: {to: place}
    rules:
    - {table: go_robot(robot), then: {robot: go_robot(robot)}}

tables:
  go_robot:
    1: {value: 5, chance: 0.95, held: 19, failed: 1}
    5: {value: 6, chance: 0.95, held: 19, failed: 1}
    6: {value: 1, chance: 0.9473684210526315, held: 18, failed: 1}

durations:
  go:
    seconds: 6.016949152542373
    error: 0.10673280168176313
    count: 59
    by: [robot]
    rows:
      1: {seconds: 6.0, count: 20}
      5: {seconds: 7.0, count: 20}
      6: {seconds: 5.0, count: 19}

sensors:
  x:
    given: [robot]
    family: gaussian
    new: {sigma: 0.1}
    known:
      1: {mean: -0.02278947368421053, sigma: 0.09230148139381221}
      5: {mean: 3.9667894736842104, sigma: 0.09532254191377826}
      6: {mean: 8.010055555555557, sigma: 0.10571301121782842}
  scan:
    given: [robot]
    family: gaussian
    known:
      1:
        mean: [2.0046842105263156, 2.8478947368421057, 2.9021578947368423, 2.153157894736842, 1.2402631578947367, 1.0444736842105262, 0.0]
        sigma: [0.1587441067751291, 0.1460840336586187, 0.09871696651503784, 0.10813712419672261, 0.10004516449623396, 0.06067045455459378, 1.0e-50]
      5:
        mean: [2.9130526315789473, 2.1335263157894735, 1.2419473684210525, 1.037473684210526, 1.7208947368421055, 2.656894736842105, 0.0]
        sigma: [0.15956135739639296, 0.14632553239720614, 0.09616856482962476, 0.10646318405609508, 0.1006492823960903, 0.055912362464954096, 1.0e-50]
      6:
        mean: [1.2362222222222223, 1.0434444444444444, 1.7072777777777777, 2.660944444444444, 2.9968888888888885, 2.426111111111111, 0.0]
        sigma: [0.16175916140986552, 0.1493837503981242, 0.10060986875845597, 0.1074162018386753, 0.10637758863780945, 0.05694120920245466, 1.0e-50]
  rssi:
    parameters: {b: box}
    given: [robot = at(b)]
    family: gaussian
    known:
      false: {mean: -89.89739130434785, sigma: 2.7673163856000613}
      true: {mean: -45.0446153846154, sigma: 3.149086755606544}

completions:
- {topic: action_done}

settle: 0.1

window: 0.3

learning: {preset: robust, alpha: 0.5, beta: 0.6, delta: 0.5, epsilon: 0.5, exploration: directed, seed: 0}
