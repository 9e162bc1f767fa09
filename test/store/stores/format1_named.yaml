# Written by alp, which tells an edit by this checksum: 69f70500
domains: {place: {values: 4, reserved: 4}, light: 2}

variables: {robot: place, lamp: light}

names:
  light:
    0: 'off'
    1: 'on'
  place:
    0: dock
    1: Küche
    2: bay 2

initial: {robot: dock, lamp: 'off'}

constraints: []

actions:
  east:
  - {when: robot = dock, then: {robot: Küche}, held: 18, failed: 0}
  - {when: robot = Küche, then: {robot: bay 2}, held: 11, failed: 0}
  - {when: robot = "bay 2", then: {robot: 3}, held: 12, failed: 0}
  west:
  - {when: robot = Küche, then: {robot: dock}, held: 18, failed: 0}
  - {when: robot = "bay 2", then: {robot: Küche}, held: 11, failed: 0}
  - {when: robot = 3, then: {robot: bay 2}, held: 12, failed: 0}
  switch:
  - {when: lamp = off, then: {lamp: 'on'}, held: 18, failed: 0}
  - {when: lamp = on, then: {lamp: 'off'}, held: 18, failed: 0}

forbidden:
  west: robot = dock and lamp = on

sensors:
  x:
    given: [robot]
    family: gaussian
    new: {sigma: 0.1}
    known:
      0: {mean: 0.006460190269707529, sigma: 0.10842049932009788}
      1: {mean: 2.979721820172747, sigma: 0.0828900968950799}
      2: {mean: 6.021345465435635, sigma: 0.10781592212764488}
      3: {mean: 8.999639321603556, sigma: 0.0889406086927744}
  y:
    given: [robot]
    family: gaussian
    new: {sigma: 0.1}
    known:
      0: {mean: -0.0030343366202504173, sigma: 0.10318625420756633}
      1: {mean: 1.9999851930354333, sigma: 0.08001798754275734}
      2: {mean: -0.0018148115765878434, sigma: 0.08282307911722628}
      3: {mean: 1.9879487817510846, sigma: 0.0916813975301825}
  heading:
    given: [robot]
    family: circular
    new: {sigma: 0.05}
    known:
      0: {mean: 3.100367190299256, sigma: 0.05207108943682415}
      1: {mean: -2.1937477188187122, sigma: 0.05024781365322117}
      2: {mean: -1.1948447942726588, sigma: 0.05432091692175564}
      3: {mean: -0.18234871321542884, sigma: 0.04832056611534065}
  tag:
    given: [robot]
    family: categorical
    known:
      0: {chances: {T0: 0.98}}
      1: {chances: {T1: 0.98}}
      2: {chances: {T2: 0.98}}
      3: {chances: {T3: 0.98}}
  lux:
    given: [lamp]
    family: gaussian
    new: {sigma: 5.0}
    known:
      0: {mean: 21.017363810912357, sigma: 4.419738177296139}
      1: {mean: 320.31408517109605, sigma: 5.032293261373102}

completions:
- {topic: action_done}

settle: 0.1

window: 0.3

learning: {preset: robust, alpha: 0.5, beta: 0.5, delta: 0.5, epsilon: 0.5, exploration: directed, seed: 0}
