# The simulated depot with a battery, and a drawer of any size. No place, box or rule is known.
# It serves for the logs of `alp simulate --world depot --battery`, and for depot_sim with `battery`.

domains: {place: 1, box: []}
variables:
  robot: place
  at(box): place
  held(box): bool
  battery: number  # percent
initial: {robot: 0}
keep: [battery >= 15]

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
  charge:
    server: charge
    type: alp_ros_interfaces/action/Charge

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
  battery:
    given: [battery]
    new: {sigma: 0.3}
    source:
      topic: battery_state
      type: sensor_msgs/msg/BatteryState
      field: percentage
      scale: 100  # the message has 0 to 1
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
ignored: [weight]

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
  - server: charge

duration_column: duration
