# Written by alp, which tells an edit by this checksum: 95e0d7f8
domains: {state: {values: 4, reserved: 4}}

variables: {state: state}

initial: {state: 1}

constraints: []

actions:
  east:
  - {when: state = 0, then: {state: 1}, held: 35, failed: 0}
  - {when: state = 1, then: {state: 2}, held: 25, failed: 0}
  - {when: state = 2, then: {state: 3}, held: 15, failed: 0}
  west:
  - {when: state = 1, then: {state: 0}, held: 34, failed: 0}
  - {when: state = 2, then: {state: 1}, held: 25, failed: 0}
  - {when: state = 3, then: {state: 2}, held: 15, failed: 0}

sensors:
  x:
    given: [state]
    family: gaussian
    known:
      0: {mean: 0.006203113869375314, sigma: 0.10666177151726727}
      1: {mean: 3.000834168917599, sigma: 0.09040101689965205}
      2: {mean: 6.0308049682444445, sigma: 0.093788753003193}
      3: {mean: 8.989642109571427, sigma: 0.12170186015933718}
  y:
    given: [state]
    family: gaussian
    known:
      0: {mean: -0.009888337648080057, sigma: 0.0880351463044262}
      1: {mean: 2.020702330685479, sigma: 0.08956936095823853}
      2: {mean: 0.006527842430555563, sigma: 0.10130423436147099}
      3: {mean: 2.0021428549999998, sigma: 0.10837940312126007}

completions:
- {topic: action_done}

settle: 0.1

window: 0.3

learning: {preset: robust, alpha: 0.5, beta: 0.5, delta: 0.5, epsilon: 0.5, exploration: directed, seed: 0}
