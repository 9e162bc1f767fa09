domains: {room: 6, load: 2}

variables: {robot: room, pack: room, loaded: load}

names:
  room:
    0: hall

given_values: {room: [0, 1, 2, 3]}

initial: {robot: 2, pack: hall, loaded: 0}

constraints:
- loaded = 1 -> robot = pack

actions:
  N:
  - {table: N_robot(robot), then: {robot: N_robot(robot)}}
  - {when: robot = hall and loaded = 1, then: {pack: 2}, held: 1, failed: 0}
  - {when: robot = 1 and loaded = 1, then: {pack: 3}}
  S:
  - {table: S_robot(robot), then: {robot: S_robot(robot)}}
  - {when: robot = 2 and loaded = 1, then: {pack: hall}, held: 1, failed: 0}
  - {when: robot = 3 and loaded = 1, then: {pack: 1}}
  E:
  - {table: E_robot(robot), then: {robot: E_robot(robot)}}
  - {when: robot = hall and loaded = 1, then: {pack: 1}}
  - {when: robot = 2 and loaded = 1, then: {pack: 3}}
  W:
  - {table: W_robot(robot), then: {robot: W_robot(robot)}}
  - {when: robot = 3 and loaded = 1, then: {pack: 2}}
  - {when: loaded = 1 and robot != 3, then: {pack: robot'}, held: 2, failed: 0}
  L:
  - {when: robot = pack, then: {loaded: 1}, held: 3, failed: 0}
  U:
  - {when: loaded = 1, then: {loaded: 0}, held: 3, failed: 0}

tables:
  N_robot:
    hall: {value: 2, held: 12, failed: 0}
    1: {value: 3, held: 3, failed: 0}
    4: {value: 5, held: 4, failed: 0}
  S_robot:
    2: {value: hall, held: 10, failed: 0}
    3: {value: 1, held: 5, failed: 0}
    5: {value: 4, held: 3, failed: 0}
  E_robot:
    hall: {value: 1, held: 6, failed: 0}
    1: {value: 4, held: 6, failed: 0}
    2: {value: 3, held: 5, failed: 0}
    3: {value: 5, held: 3, failed: 0}
  W_robot:
    1: {value: hall, held: 7, failed: 0}
    3: {value: 2, held: 4, failed: 0}
    4: {value: 1, held: 5, failed: 0}
    5: {value: 3, held: 4, failed: 0}

no_effect:
  N_robot: {2: 5, 3: 8}
  S_robot: {hall: 5, 1: 9, 4: 7}
  E_robot: {4: 8, 5: 3}
  W_robot: {hall: 7, 2: 4}

sensors:
  x:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.x}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
    noise: {readings: 198}
    known:
      0: {mean: 0.484, sigma: 0.142, count: 54}
      1: {mean: 1.486, sigma: 0.139, count: 45}
      2: {mean: 0.514, sigma: 0.141, count: 44}
      3: {mean: 1.494, sigma: 0.143, count: 36}
      4: {mean: 2.49, sigma: 0.119, count: 45}
      5: {mean: 2.504, sigma: 0.127, count: 20}
  y:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.y}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
    noise: {readings: 198}
    known:
      0: {mean: 0.5, sigma: 0.142, count: 54}
      1: {mean: 0.513, sigma: 0.148, count: 45}
      2: {mean: 1.497, sigma: 0.144, count: 44}
      3: {mean: 1.495, sigma: 0.151, count: 36}
      4: {mean: 0.486, sigma: 0.131, count: 45}
      5: {mean: 1.516, sigma: 0.137, count: 20}
  tag:
    source: {topic: rfid, type: std_msgs/msg/Float64}
    given: [robot = pack]
    family: beta
    noise: {readings: 200}
    known:
      false: {a: 1.174, b: 15.0, count: 157}
      true: {a: 11.413, b: 1.0258, count: 65}
  weight:
    source: {topic: load_cell, type: geometry_msgs/msg/WrenchStamped, field: wrench.force.z, scale: 0.1019367991845056}
    given: [loaded]
    family: gamma
    new: {scale: 0.01}
    noise: {readings: 200}
    known:
      0: {shape: 0.875, scale: 0.0475, count: 197}
      1: {shape: 138.25, scale: 0.0072691, count: 25}

completions:
- {topic: action_done}

settle: 0.02

window: 0.1

learning: {preset: robust, alpha: 0.5, beta: 0.6, delta: 0.5, epsilon: 0.5, exploration: directed, seed: 0}
