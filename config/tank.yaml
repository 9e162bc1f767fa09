# A water heater in a cabinet, learned from scratch: examples/tank.py simulates it.
# The level gauge is behind the door, so it has no reading while the door is shut.

domains: {door: 1, valve: 1, heater: 1, level: 1, warmth: 1}
variables: {door: door, valve: valve, heater: heater, level: level, water: warmth}
initial: {door: 0, valve: 0, heater: 0, level: null, water: 0}

actions: [open, shut, turn, switch, pump, drain, wait]

sensors:
  gap: {given: [door], family: gaussian, new: {sigma: 2}}  # centimetres
  angle: {given: [valve], family: gaussian, new: {sigma: 8}}  # degrees
  current: {given: [heater], family: gaussian, new: {sigma: 0.8}}  # amperes
  gauge: {given: [level], family: gaussian, new: {sigma: 2}}  # litres
  temperature: {given: [water], family: gaussian, new: {sigma: 5}}  # degrees Celsius
