domains: {room: 6, load: 2}

variables: {robot: room, pack: room, loaded: load}

names:
  room:
    0: hall

initial: {robot: 2, pack: hall, loaded: 0}

constraints:
- loaded = 1 -> robot = pack

actions:
  N:
  - {when: robot = hall, then: {robot: 2}, held: 12, failed: 0}
  - {when: robot = 1, then: {robot: 3}, held: 3, failed: 0}
  - {when: robot = 4, then: {robot: 5}, held: 4, failed: 0}
  - {when: robot = hall and loaded = 1, then: {pack: 2}, held: 1, failed: 0}
  - {when: robot = 1 and loaded = 1, then: {pack: 3}}
  S:
  - {when: robot = 2, then: {robot: hall}, held: 10, failed: 0}
  - {when: robot = 3, then: {robot: 1}, held: 5, failed: 0}
  - {when: robot = 5, then: {robot: 4}, held: 3, failed: 0}
  - {when: robot = 2 and loaded = 1, then: {pack: hall}, held: 1, failed: 0}
  - {when: robot = 3 and loaded = 1, then: {pack: 1}}
  E:
  - {when: robot = hall, then: {robot: 1}, held: 6, failed: 0}
  - {when: robot = 2, then: {robot: 3}, held: 5, failed: 0}
  - {when: robot = 1, then: {robot: 4}, held: 6, failed: 0}
  - {when: robot = 3, then: {robot: 5}, held: 3, failed: 0}
  - {when: robot = hall and loaded = 1, then: {pack: 1}}
  - {when: robot = 2 and loaded = 1, then: {pack: 3}}
  W:
  - {when: robot = 1, then: {robot: hall}, held: 7, failed: 0}
  - {when: robot = 3, then: {robot: 2}, held: 4, failed: 0}
  - {when: robot = 4, then: {robot: 1}, held: 5, failed: 0}
  - {when: robot = 5, then: {robot: 3}, held: 4, failed: 0}
  - {when: robot = 1 and loaded = 1, then: {pack: hall}, held: 1, failed: 0}
  - {when: robot = 3 and loaded = 1, then: {pack: 2}}
  L:
  - {when: robot = pack, then: {loaded: 1}, held: 6, failed: 0}
  U:
  - {when: loaded = 1, then: {loaded: 0}, held: 3, failed: 0}

sensors:
  x:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.x}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
    known:
      0: {mean: 0.4864056233553793, sigma: 0.147782523217567}
      1: {mean: 1.4887239525165041, sigma: 0.14203459123261813}
      2: {mean: 0.5135223600231322, sigma: 0.1434713051272379}
      3: {mean: 1.4929569239741207, sigma: 0.14987084079602025}
      4: {mean: 2.485365628174626, sigma: 0.09211615975074725}
      5: {mean: 2.501265649490389, sigma: 0.09134459477414406}
  y:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.y}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
    known:
      0: {mean: 0.4968475944936523, sigma: 0.13586671280262064}
      1: {mean: 0.5162996982685113, sigma: 0.15134294771397402}
      2: {mean: 1.4909173312430477, sigma: 0.14197298007611114}
      3: {mean: 1.4954685581232807, sigma: 0.15851142653502165}
      4: {mean: 0.48399668542918495, sigma: 0.11124393851148834}
      5: {mean: 1.4967830187575597, sigma: 0.0990129936064042}
  tag:
    source: {topic: rfid, type: std_msgs/msg/Float64}
    given: [robot = pack]
    family: beta
    known:
      false: {a: 1.0419680860287512, b: 13.627856607851404}
      true: {a: 9.723261331505727, b: 0.852505443580944}
  weight:
    source: {topic: load_cell, type: geometry_msgs/msg/WrenchStamped, field: wrench.force.z, scale: 0.1019367991845056}
    given: [loaded]
    family: gamma
    new: {scale: 0.01}
    known:
      0: {shape: 0.7625411129660573, scale: 0.05155977064525383}
      1: {shape: 211.97826448828997, scale: 0.004733675326305528}

completions:
- {topic: action_done}

settle: 0.02

window: 0.1

learning: {preset: robust, alpha: 0.5, beta: 0.6, delta: 0.5, epsilon: 0.5, exploration: directed, seed: 0}
