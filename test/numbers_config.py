"""A courier with a battery, a drawer and boxes that have weights, with its rules given."""

from alp_ros.formats.config import parse_config

COURIER = """
domains: {place: [dock, ward, lab], box: [red, blue, green]}
variables:
  robot: place
  at(box): place
  held(box): bool
  battery: number
  weight(box): number
  load: number
initial:
  {robot: dock, at(red): ward, at(blue): ward, at(green): lab, held(red): false, held(blue): false,
   held(green): false, battery: 80, weight(red): 2, weight(blue): 3, weight(green): 7, load: 0}
keep: [battery >= 15]
actions:
  go:
    parameters: {to: place}
    rules:
      - when: robot != to
        then:
          robot: to
          battery:
            {value: battery - 0.5 - 2 * distance(robot, to), spread: 0.1, relative_spread: 0.03}
      - {each: {b: box}, when: held(b), then: {at(b): to}}
  pick:
    parameters: {b: box}
    rules:
      - when: at(b) = robot and not held(b) and count(x in box, held(x)) < 2
        then: {held(b): true, load: load + weight(b)}
  drop:
    parameters: {b: box}
    rules: [{when: held(b), then: {held(b): false, load: load - weight(b)}}]
  charge: [{when: robot = dock, then: {battery: 100}}]
sensors:
  x:
    given: [robot]
    known: {dock: {mean: 0, sigma: 0.1}, ward: {mean: 3, sigma: 0.1}, lab: {mean: 12, sigma: 0.1}}
  y:
    given: [robot]
    known: {dock: {mean: 0, sigma: 0.1}, ward: {mean: 4, sigma: 0.1}, lab: {mean: 5, sigma: 0.1}}
  percentage: {given: [battery], new: {sigma: 0.3}}
"""


def courier(*changes, text=COURIER):
    """Each pair of arguments is some of its text, and what takes its place."""
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new)
    return parse_config(text, "courier.yaml")
