"""The sensors of a robot that is in the lab or the ward, and hears the tags beside it."""

SENSORS = """\
sensors:
  x:
    given: [robot]
    known: {lab: {mean: 0, sigma: 0.1}, ward: {mean: 5, sigma: 0.1}}
    source: {topic: x, type: std_msgs/Float64, field: data}
  rssi:
    parameters: {b: box}
    given: [robot = at(b)]
    known: {true: {mean: -50, sigma: 4}, false: {mean: -80, sigma: 4}}
    source:
      topic: tags
      type: sensor_msgs/JointState
      object: name[*]
      field: position[*]
      unheard: -80
"""
