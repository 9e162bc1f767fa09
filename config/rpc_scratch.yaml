# The Robot-Pack-Cat flat with no room, rule or constraint known: only what each sensor
# depends on. Value 0 is wherever the robot starts, and whatever it carries then.

domains: {room: 1, load: 1}
variables: {robot: room, pack: room, loaded: load}
initial: {robot: 0, pack: null, loaded: 0}

actions: [N, S, E, W, L, U]

sensors:
  x:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.x}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
  y:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.y}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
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
    new: {sigma: 0.1}

completions:
  - topic: action_done
settle: 0.02  # short, since the simulated robot stands still the moment an action ends
window: 0.1

learning: {preset: robust}
