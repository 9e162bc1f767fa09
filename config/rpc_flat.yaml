# The paper's prior for the Robot-Pack-Cat flat. The robot believes in four rooms,
#
#     2 3        and has heard of neither the cat
#     0 1        nor the two rooms further east.

domains: {room: 4, load: 2}
variables: {robot: room, pack: room, loaded: load}
initial: {robot: 0, pack: 1, loaded: 0}

constraints:
  - loaded = 1 -> robot = pack

actions:
  N:
    - {when: robot = 0, then: {robot: 2}}
    - {when: robot = 1, then: {robot: 3}}
    - {when: robot = 0 and loaded = 1, then: {pack: 2}}
    - {when: robot = 1 and loaded = 1, then: {pack: 3}}
  S:
    - {when: robot = 2, then: {robot: 0}}
    - {when: robot = 3, then: {robot: 1}}
    - {when: robot = 2 and loaded = 1, then: {pack: 0}}
    - {when: robot = 3 and loaded = 1, then: {pack: 1}}
  E:
    - {when: robot = 0, then: {robot: 1}}
    - {when: robot = 2, then: {robot: 3}}
    - {when: robot = 0 and loaded = 1, then: {pack: 1}}
    - {when: robot = 2 and loaded = 1, then: {pack: 3}}
  W:
    - {when: robot = 1, then: {robot: 0}}
    - {when: robot = 3, then: {robot: 2}}
    - {when: robot = 1 and loaded = 1, then: {pack: 0}}
    - {when: robot = 3 and loaded = 1, then: {pack: 2}}
  L:
    - {when: robot = pack, then: {loaded: 1}}
  U:
    - {when: loaded = 1, then: {loaded: 0}}

sensors:
  x:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.x}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
    known:
      0: {mean: 0.5, sigma: 0.25}
      1: {mean: 1.5, sigma: 0.25}
      2: {mean: 0.5, sigma: 0.25}
      3: {mean: 1.5, sigma: 0.25}
  y:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.y}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
    known:
      0: {mean: 0.5, sigma: 0.25}
      1: {mean: 0.5, sigma: 0.25}
      2: {mean: 1.5, sigma: 0.25}
      3: {mean: 1.5, sigma: 0.25}
  tag:
    source: {topic: rfid, type: std_msgs/msg/Float64, field: data}
    given: [robot = pack]
    family: beta
    known:
      true: {a: 5, b: 1}
      false: {a: 1, b: 5}
  weight:
    source:
      topic: load_cell
      type: geometry_msgs/msg/WrenchStamped
      field: wrench.force.z
      scale: 0.1019367991845056  # 1 / 9.81, from newtons to kilograms
    given: [loaded]
    family: gamma
    new: {scale: 0.01}
    known:
      0: {shape: 1, scale: 0.1}
      1: {shape: 100, scale: 0.01}

completions:
  - topic: action_done
settle: 0.02  # short, since the simulated robot stands still the moment an action ends
window: 0.1

learning: {preset: robust}
