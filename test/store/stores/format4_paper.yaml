domains: {room: 9, load: 3}

variables: {robot: room, pack: room, loaded: load}

names:
  room:
    0: hall

initial: {robot: 2, pack: hall, loaded: 0}

constraints:
- loaded = 1 -> robot = pack
- robot = 4 -> pack = 1 and loaded = 0
- pack != 4
- robot = 5 -> pack = 5 or (pack = 1 and loaded = 0)
- pack = 5 -> robot = 5 or (robot = 7 and loaded = 0) or (robot = 8 and loaded = 0)
- robot = 6 -> pack = 6 and loaded = 1
- pack = 6 -> robot = 6 and loaded = 1
- robot = 7 -> pack = 5 and loaded = 0
- pack != 7
- robot = 8 -> pack = 5 and loaded = 0
- pack != 8
- loaded != 2

actions:
  N:
  - {when: robot = hall, then: {robot: 2}, held: 12, failed: 0}
  - {when: robot = 1, then: {robot: 3}, held: 3, failed: 0}
  - {when: robot = hall and loaded = 1, then: {pack: 2}, held: 1, failed: 0}
  - {when: robot = 1 and loaded = 1, then: {pack: 3}}
  - {when: robot = 5 and pack = 5 and loaded = 0, then: {robot: 7}, held: 2, failed: 0}
  - {when: robot = 1 and pack = 3 and loaded = 0, then: {pack: hall}, held: 1, failed: 0}
  - {when: robot = hall and pack = 2 and loaded = 0, then: {pack: 3}, held: 1, failed: 0}
  - {when: robot = 5 and pack = 1 and loaded = 0, then: {robot: 7}, held: 2, failed: 0}
  - {when: robot = 5 and pack = 1 and loaded = 0, then: {pack: 5}, held: 2, failed: 0}
  S:
  - {when: robot = 2, then: {robot: hall}, held: 10, failed: 0}
  - {when: robot = 3, then: {robot: 1}, held: 5, failed: 0}
  - {when: robot = 2 and loaded = 1, then: {pack: hall}, held: 1, failed: 0}
  - {when: robot = 3 and loaded = 1, then: {pack: 1}}
  - {when: robot = 8 and pack = 5 and loaded = 0, then: {robot: 5}, held: 2, failed: 0}
  - {when: robot = 7 and pack = 5 and loaded = 0, then: {robot: 5}, held: 1, failed: 0}
  - {when: robot = 7 and pack = 5 and loaded = 0, then: {pack: 1}, held: 1, failed: 0}
  E:
  - {when: robot = hall, then: {robot: 1}, held: 6, failed: 0}
  - {when: robot = 2, then: {robot: 3}, held: 5, failed: 0}
  - {when: robot = hall and loaded = 1, then: {pack: 1}}
  - {when: robot = 2 and loaded = 1, then: {pack: 3}}
  - {when: robot = 1 and pack = 3 and loaded = 0, then: {robot: 5}, held: 2, failed: 0}
  - {when: robot = 1 and pack = 3 and loaded = 0, then: {pack: 5}, held: 2, failed: 0}
  - {when: robot = 6 and pack = 6 and loaded = 1, then: {robot: 5}, held: 2, failed: 0}
  - {when: robot = 6 and pack = 6 and loaded = 1, then: {pack: 5}, held: 2, failed: 0}
  - {when: robot = 3 and pack = 2 and loaded = 0, then: {robot: 7}, held: 1, failed: 0}
  - {when: robot = 3 and pack = 2 and loaded = 0, then: {pack: 5}, held: 1, failed: 0}
  - {when: robot = hall and pack = 1 and loaded = 0, then: {pack: 3}, held: 1, failed: 0}
  - {when: robot = 1 and pack = hall and loaded = 0, then: {robot: 5}, held: 2, failed: 0}
  - {when: robot = 1 and pack = hall and loaded = 0, then: {pack: 5}, held: 1, failed: 1}
  - {when: robot = 2 and pack = 3 and loaded = 0, then: {pack: 2}, held: 2, failed: 0}
  - {when: robot = 3 and pack = 1 and loaded = 0, then: {robot: 7}, held: 1, failed: 0}
  - {when: robot = 3 and pack = 1 and loaded = 0, then: {pack: 5}, held: 1, failed: 0}
  - {when: robot = 3 and pack = hall and loaded = 0, then: {robot: 8}, held: 1, failed: 0}
  - {when: robot = 3 and pack = hall and loaded = 0, then: {pack: 5}, held: 1, failed: 0}
  - {when: robot = 7 and pack = 5 and loaded = 0, then: {robot: 8}, held: 2, failed: 0}
  - {when: robot = 1 and pack = 2 and loaded = 0, then: {robot: 5}, held: 2, failed: 0}
  - {when: robot = 1 and pack = 2 and loaded = 0, then: {pack: 1}, held: 2, failed: 0}
  W:
  - {when: robot = 1, then: {robot: hall}, held: 8, failed: 0}
  - {when: robot = 3, then: {robot: 2}, held: 4, failed: 0}
  - {when: robot = 1 and loaded = 1, then: {pack: hall}, held: 1, failed: 0}
  - {when: robot = 3 and loaded = 1, then: {pack: 2}}
  - {when: robot = 4 and pack = 1 and loaded = 0, then: {robot: hall}, held: 1, failed: 0}
  - {when: robot = 1 and pack = hall and loaded = 0, then: {pack: 3}, held: 3, failed: 1}
  - {when: robot = 7 and pack = 5 and loaded = 0, then: {robot: 3}, held: 2, failed: 0}
  - {when: robot = 7 and pack = 5 and loaded = 0, then: {pack: 2}, held: 2, failed: 0}
  - {when: robot = 8 and pack = 5 and loaded = 0, then: {robot: 3}, held: 2, failed: 0}
  - {when: robot = 8 and pack = 5 and loaded = 0, then: {pack: hall}, held: 2, failed: 0}
  - {when: robot = 5 and pack = 5 and loaded = 0, then: {pack: hall}, held: 1, failed: 0}
  - {when: robot = 3 and pack = 2 and loaded = 0, then: {pack: hall}, held: 2, failed: 0}
  - {when: robot = 5 and pack = 5 and loaded != 2, then: {robot: 1}, held: 2, failed: 0}
  - {when: robot = 5 and pack = 5 and loaded = 1, then: {pack: 1}, held: 1, failed: 0}
  - {when: robot = 5 and pack = 1 and loaded = 0, then: {robot: 1}, held: 3, failed: 0}
  - {when: robot = 5 and pack = 1 and loaded = 0, then: {pack: 2}, held: 3, failed: 0}
  L:
  - {when: robot = pack, then: {loaded: 1}, held: 6, failed: 0}
  - {when: robot = hall and pack = 1 and loaded = 0, then: {robot: 4}, held: 3, failed: 0}
  - {when: robot = 4 and pack = 1 and loaded = 0, then: {robot: 1}, held: 1, failed: 0}
  - {when: robot = 4 and pack = 1 and loaded = 0, then: {pack: hall}, held: 1, failed: 0}
  - {when: robot = 5 and pack = 5 and loaded = 0, then: {robot: 6}, held: 3, failed: 0}
  - {when: robot = 5 and pack = 5 and loaded = 0, then: {pack: 6}, held: 3, failed: 0}
  - {when: robot = 7 and pack = 5 and loaded = 0, then: {robot: 8}, held: 2, failed: 1}
  U:
  - {when: loaded = 1, then: {loaded: 0}, held: 3, failed: 0}
  - {when: robot = 7 and pack = 5 and loaded = 0, then: {robot: 8}, held: 1, failed: 1}
  - {when: robot = 4 and pack = 1 and loaded = 0, then: {robot: hall}, held: 1, failed: 0}
  - {when: robot = 6 and pack = 6 and loaded = 1, then: {robot: 5}, held: 1, failed: 0}
  - {when: robot = 6 and pack = 6 and loaded = 1, then: {pack: 5}, held: 1, failed: 0}
  - {when: robot = 8 and pack = 5 and loaded = 0, then: {robot: 7}, held: 2, failed: 1}

sensors:
  x:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.x}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
    known:
      0: {mean: 0.4920455365846096, sigma: 0.09651089563196348}
      1: {mean: 1.4558914962779368, sigma: 0.17070423030243187}
      2: {mean: 0.5178072948059925, sigma: 0.09424589255733168}
      3: {mean: 1.490973058275516, sigma: 0.09112163023863203}
      4: {mean: 0.24636653522773494, sigma: 0.10471625785294175}
      5: {mean: 2.489743134323904, sigma: 0.08306380877023278}
      6: {mean: 2.4871011824250706, sigma: 0.08819782716325442}
      7: {mean: 2.577426552737603, sigma: 0.039449614867154564}
      8: {mean: 2.4294308407544483, sigma: 0.025198609763488124}
  y:
    source: {topic: pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.y}
    given: [robot]
    family: gaussian
    new: {sigma: 0.25}
    known:
      0: {mean: 0.49855706860701404, sigma: 0.09558748508531967}
      1: {mean: 0.511536165042348, sigma: 0.11560291618495996}
      2: {mean: 1.4928942853008047, sigma: 0.09243901187092768}
      3: {mean: 1.493021489109312, sigma: 0.1099491836453089}
      4: {mean: 0.5506041007553704, sigma: 0.0328129706393213}
      5: {mean: 0.491105064793653, sigma: 0.10977242262799422}
      6: {mean: 0.4343866021461384, sigma: 0.07557550095949216}
      7: {mean: 1.5618690736905236, sigma: 0.10517577452469724}
      8: {mean: 1.4563287355509005, sigma: 0.0798674584204733}
  tag:
    source: {topic: rfid, type: std_msgs/msg/Float64}
    given: [robot = pack]
    family: beta
    known:
      false: {a: 1.2455470100432742, b: 17.880307919912216}
      true: {a: 16.05295805788402, b: 1.0975211980560315}
  weight:
    source: {topic: load_cell, type: geometry_msgs/msg/WrenchStamped, field: wrench.force.z, scale: 0.1019367991845056}
    given: [loaded]
    family: gamma
    new: {scale: 0.01}
    known:
      0: {shape: 1.009515736532638, scale: 0.036304302386668826}
      1: {shape: 693.4692213700805, scale: 0.00145002340494549}
      2: {shape: 0.9697802650255639, scale: 0.03418224261909588}

completions:
- {topic: action_done}

settle: 0.02

window: 0.1

learning: {preset: paper, alpha: 0.5, beta: 0.6, delta: 0.5, epsilon: 0.999, exploration: directed, seed: 0}
