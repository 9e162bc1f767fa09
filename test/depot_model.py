"""A depot as the learner publishes one, with every kind of rule and some evidence for each."""

from alp_ros.formats.config import parse_config

DEPOT = """
domains: {place: 3, box: [red, green], cat: [away, aboard]}
variables: {robot: place, loaded: bool, at(box): place, held(box): bool, pet: cat}
names: {place: {0: dock}}
initial: {robot: dock, loaded: false, at(red): 2, held(red): false, held(green): false, pet: away}
actions:
  go:
    parameters: {to: place}
    rules:
      - {table: linked(robot, to), then: {robot: to}}
      - {each: {b: box}, when: held(b), then: {at(b): robot'}, held: 40}
  pick:
    parameters: {b: box}
    assumed: not loaded
    rules:
      when: at(b) = robot
      then: {held(b): true, loaded: true}
      chance: 0.4
      held: 20
      failed: 30
  drop:
    parameters: {b: box}
    rules: {when: held(b), then: {held(b): false, loaded: false}, held: 2}
  home: {table: way(robot), then: {robot: way(robot)}}
exogenous: {when: pet = aboard, then: {pet: away}, chance: 0.1, held: 9, failed: 81}
tables:
  linked:
    "dock, 1": {held: 30}
    "1, dock": {held: 30}
    "1, 2": {chance: 0.5, held: 10, failed: 10}
    "2, 1": {held: 1}
  way:
    1: {value: dock, held: 5}
    2: {value: dock, chance: 0.7, others: [{chance: 0.2, value: 1}], held: 7, failed: 3}
durations:
  pick: {seconds: 4, error: 0.1, count: 50}
  go:
    seconds: 9
    error: 0.5
    count: 81
    by: [robot, to]
    rows: {"1, 2": {seconds: 20, error: 1, count: 20}}
sensors:
  x:
    given: robot
    known: {0: {mean: 0, sigma: 0.1}, 1: {mean: 4, sigma: 0.2}, 2: {mean: 4, sigma: 0.4}}
  y:
    given: robot
    known: {0: {mean: 0, sigma: 0.2}, 1: {mean: 0, sigma: 0.2}, 2: {mean: 3, sigma: 0.2}}
  scan:
    given: robot
    known: {0: {mean: [1, 2, null], sigma: 0.1}, 1: {mean: [3, 1, 2], sigma: 0.1}}
  rssi:
    parameters: {b: box}
    given: robot = at(b)
    known: {true: {mean: -50, sigma: 4}, false: {mean: -80, sigma: 4}}
"""


def depot(text=DEPOT):
    return parse_config(text, "depot.yaml")
