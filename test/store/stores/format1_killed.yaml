# Written by alp, which tells an edit by this checksum: 228fc798
domains: {place: [0, 1, 2, 4, 5]}

variables: {robot: place}

names:
  place:
    0: dock
    5: annex

initial: {robot: 1}

constraints: []

actions:
  east:
  - {when: robot = dock, then: {robot: 1}, held: 32, failed: 0}
  - {when: robot = 1, then: {robot: 2}, held: 33, failed: 0}
  - {when: robot = 4, then: {robot: annex}, held: 11, failed: 0}
  west:
  - {when: robot = 1, then: {robot: dock}, held: 31, failed: 0}
  - {when: robot = 2, then: {robot: 1}, held: 8, failed: 0}
  - {when: robot = 4, then: {robot: 2}, held: 16, failed: 0}
  - {when: robot = annex, then: {robot: 4}, held: 11, failed: 0}

sensors:
  x:
    given: [robot]
    family: gaussian
    known:
      0: {mean: 0.011609540235915837, sigma: 0.25400244895449997}
      1: {mean: 2.983534672835554, sigma: 0.2882760901808984}
      2: {mean: 5.955335882919118, sigma: 0.26313389887888267}
      4: {mean: 8.906843005374906, sigma: 0.2260444689677975}
      5: {mean: 12.044044424552137, sigma: 0.240952089044895}
  y:
    given: [robot]
    family: gaussian
    known:
      0: {mean: 0.008041969283059457, sigma: 0.23502781586764293}
      1: {mean: 2.001810852491034, sigma: 0.28227252649226586}
      2: {mean: -0.0430377493382353, sigma: 0.23262212148578976}
      4: {mean: 2.0533172909894364, sigma: 0.2665077919277486}
      5: {mean: -0.07288713980484636, sigma: 0.23132822555089186}

completions:
- {topic: action_done}

settle: 0.1

window: 0.3

learning: {preset: robust, alpha: 0.5, beta: 0.5, delta: 0.5, epsilon: 0.5, exploration: directed, seed: 0}
