domains: {room: 6, load: {values: 2, reserved: 3}}

variables: {robot: room, pack: room, loaded: load}

names:
  room:
    0: hall

initial: {robot: 2, pack: hall, loaded: 0}

constraints:
- loaded = 1 -> robot = pack

actions:
  N:
  - {table: N_robot(robot), then: {robot: N_robot(robot)}}
  - {when: robot = 1 and loaded = 1, then: {pack: 3}}
  - {when: loaded = 1 and robot != 1, then: {pack: robot'}, held: 1, failed: 0}
  S:
  - {table: S_robot(robot), then: {robot: S_robot(robot)}}
  - {when: robot = 2 and loaded = 1, then: {pack: hall}, held: 1, failed: 0}
  - {when: robot = 3 and loaded = 1, then: {pack: 1}}
  - {when: robot = pack and not (robot = 2 and loaded = 1) and not (robot = 3 and loaded = 1), then: {pack: robot'}, held: 1, failed: 0}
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
  - {when: 'true', then: {loaded: 0}, held: 3, failed: 0}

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

sensors:
  x:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.x}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
    known:
      0: {mean: 0.48385044522859244, sigma: 0.14517544521174075}
      1: {mean: 1.486298545164529, sigma: 0.1408140704416676}
      2: {mean: 0.5138059682136258, sigma: 0.14388494177830985}
      3: {mean: 1.4940593851213395, sigma: 0.1491506410149099}
      4: {mean: 2.490114082719249, sigma: 0.10315496382984012}
      5: {mean: 2.5035697674949304, sigma: 0.11097431712856744}
  y:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.y}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
    known:
      0: {mean: 0.5000957875110059, sigma: 0.14076858803075665}
      1: {mean: 0.5127450577550746, sigma: 0.15152418766832274}
      2: {mean: 1.4971076607925016, sigma: 0.14534176212583583}
      3: {mean: 1.4945438303509042, sigma: 0.1573239040611733}
      4: {mean: 0.4863524252070049, sigma: 0.11936572641345268}
      5: {mean: 1.5160590244011112, sigma: 0.12859974673307395}
  tag:
    source: {topic: rfid, type: std_msgs/msg/Float64}
    given: [robot = pack]
    family: beta
    known:
      false: {a: 1.1734508185251658, b: 14.998149901828056}
      true: {a: 11.407569776824987, b: 1.0253862329296781}
  weight:
    source: {topic: load_cell, type: geometry_msgs/msg/WrenchStamped, field: wrench.force.z, scale: 0.1019367991845056}
    given: [loaded]
    family: gamma
    new: {scale: 0.01}
    known:
      0: {shape: 0.9889205839288432, scale: 0.0374179354354437}
      1: {shape: 159.749536195858, scale: 0.006288585432789113}

completions:
- {topic: action_done}

settle: 0.02

window: 0.1

learning: {preset: robust, alpha: 0.5, beta: 0.6, delta: 0.5, epsilon: 0.5, exploration: directed, seed: 0}
