# The simulated depot with no place, box or rule known: only what each sensor depends on.
# Place 0 is wherever the robot starts, and a box is added when its tag is first heard.
# It serves for the logs of `alp simulate --world depot`, and for the node depot_sim.

domains: {place: 1, box: []}
variables:
  robot: place
  loaded: bool
  at(box): place
  held(box): bool
initial: {robot: 0}

actions:
  go:
    parameters: {to: place}
    server: navigate_to_pose
    type: nav2_msgs/action/NavigateToPose
    goal:
      pose.header.frame_id: map
      pose.pose.position: {x: $to.x, y: $to.y}
  pick:
    parameters: {b: box}
    server: pick
    type: alp_ros_interfaces/action/Grip
    goal: {box: $b}
  drop:
    parameters: {b: box}
    server: drop
    type: alp_ros_interfaces/action/Grip
    goal: {box: $b}

sensors:
  x:
    given: [robot]
    new: {sigma: 0.1}
    source:
      topic: amcl_pose
      type: geometry_msgs/msg/PoseWithCovarianceStamped
      field: pose.pose.position.x
      hold: true  # AMCL is silent while the robot stands
  y:
    given: [robot]
    new: {sigma: 0.1}
    source:
      topic: amcl_pose
      type: geometry_msgs/msg/PoseWithCovarianceStamped
      field: pose.pose.position.y
      hold: true
  weight:
    given: [loaded]
    known:
      true: {mean: 2, sigma: 0.15}
      false: {mean: 0, sigma: 0.15}
    source:
      topic: load_cell
      type: geometry_msgs/msg/WrenchStamped
      field: wrench.force.z
      scale: 0.10194  # newtons to kilograms
  rssi:  # the antenna that hears the tags at the robot's place, in dBm
    parameters: {b: box}
    given: [robot = at(b)]
    known:
      true: {mean: -50, sigma: 4}
      false: {mean: -80, sigma: 4}
    source:
      topic: tags
      type: alp_ros_interfaces/msg/TagArray
      object: tags[*].id
      field: tags[*].rssi
      unheard: -80
  grip:  # the antenna in the gripper
    parameters: {b: box}
    given: [held(b)]
    known:
      true: {mean: -40, sigma: 4}
      false: {mean: -80, sigma: 4}
    source:
      topic: gripper/tags
      type: alp_ros_interfaces/msg/TagArray
      object: tags[*].id
      field: tags[*].rssi
      unheard: -80

# For the goals of other clients. The executive reports its own.
completions:
  - server: navigate_to_pose
    name: go
    arguments:
      to.x: {topic: plan, type: nav_msgs/msg/Path, field: "poses[-1].pose.position.x"}
      to.y: {topic: plan, type: nav_msgs/msg/Path, field: "poses[-1].pose.position.y"}
  - server: pick
    arguments:
      b: {topic: gripper/target, type: std_msgs/msg/String}
  - server: drop
    arguments:
      b: {topic: gripper/target, type: std_msgs/msg/String}

duration_column: duration
