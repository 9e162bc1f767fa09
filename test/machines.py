"""Small machines with known variables. A log is a list of (action, readings, true state)."""

import csv
import math
import random


def run(start, actions, effect, read, steps, seed=0):
    """One action in fifty does nothing."""
    chance, state = random.Random(seed), start
    log = [(None, read(state, chance), state)]
    for _ in range(steps):
        action = chance.choice(actions)
        if chance.random() > 0.02:
            state = state | effect(state, action)
        log.append((action, read(state, chance), state))
    return log


def write_csv(path, log):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, ["action", *log[0][1]])
        writer.writeheader()
        writer.writerows({"action": action, **readings} for action, readings, _ in log)
    return path


def press(steps=600, seed=0, **more):
    """A ram with three stops, and a clamp that two sensors see. `more` reads further columns."""

    def effect(state, action):
        ram = min(max(state["ram"] + {"up": 1, "down": -1}.get(action, 0), 0), 2)
        return {"ram": ram, "clamp": {"shut": 1, "open": 0}.get(action, state["clamp"])}

    def read(state, chance):
        return {
            "height": chance.gauss(40 * state["ram"], 3),
            "clamp_gap": chance.gauss(0.2 - 0.15 * state["clamp"], 0.01),
            "clamp_force": chance.gauss(900 * state["clamp"], 60),
        } | {name: reader(state, chance) for name, reader in more.items()}

    return run({"ram": 0, "clamp": 0}, ["up", "down", "shut", "open"], effect, read, steps, seed)


def crane(steps=1200, seed=0):
    """No sensor shows where the crate is. A beam is broken where the hook is over it."""

    def effect(state, action):
        if action in ("lift", "drop"):
            return {"held": int(action == "lift" and state["hook"] == state["crate"])}
        hook = (state["hook"] + (1 if action == "left" else -1)) % 4
        return {"hook": hook, "crate": hook if state["held"] else state["crate"]}

    def read(state, chance):
        return {
            "rail": chance.gauss(2 * state["hook"], 0.15),
            "strain": chance.gauss(5 * state["held"], 0.4),
            "beam": chance.gauss(0.5 if state["hook"] == state["crate"] else 3, 0.2),
        }

    start = {"hook": 0, "crate": 2, "held": 0}
    return run(start, ["left", "right", "lift", "drop"], effect, read, steps, seed)


def locked_door(steps=800, seed=0):
    """No sensor shows the lock."""

    def effect(state, action):
        if action in ("lock", "unlock"):
            return {"locked": int(action == "lock")}
        return {} if state["locked"] else {"door": int(action == "push")}

    def read(state, chance):
        return {"angle": chance.gauss(1.5 * state["door"], 0.1)}

    actions = ["lock", "unlock", "push", "pull"]
    return run({"door": 0, "locked": 0}, actions, effect, read, steps, seed)


def grid(stopped=lambda *_: False, names="ab", spreads=(0.1, 0.1), steps=1500, seed=0):
    """Four places by three. `stopped` says whether the way between two of them is shut."""
    moves = {"east": (1, 0), "west": (-1, 0), "north": (0, 1), "south": (0, -1)}

    def effect(state, action):
        here = state["at"]
        x, y = (value + move for value, move in zip(here, moves[action], strict=True))
        is_open = 0 <= x < 4 and 0 <= y < 3 and not stopped(*sorted([here, (x, y)]))
        return {"at": (x, y)} if is_open else {}

    def read(state, chance):
        axes = zip(names, state["at"], spreads, strict=True)
        return {name: chance.gauss(10 * spread * value, spread) for name, value, spread in axes}

    return run({"at": (0, 0)}, list(moves), effect, read, steps, seed)


def wall_follower(steps=1500, seed=0, sonars=4):
    """It circles a room, and never rests. A sonar that hears no echo reads its longest range."""
    chance, x, y, yaw, action, log = random.Random(seed), 1.0, 0.7, 0.0, None, []

    def distance(angle):
        dx, dy = math.cos(yaw + angle + 1e-9), math.sin(yaw + angle + 1e-9)
        return min((6 * (dx > 0) - x) / dx, (4 * (dy > 0) - y) / dy)

    def echo(angle):
        heard = distance(angle) + chance.gauss(0, 0.02) if chance.random() > 0.03 else math.inf
        return round(min(heard, 5.0), 3)

    for _ in range(steps):
        log.append((action, {f"us{n}": echo(n * math.tau / sonars) for n in range(sonars)}, {}))
        wall = distance(-math.pi / 3)
        action = "left" if distance(0) < 0.9 or wall < 0.7 else "right" if wall > 0.9 else "ahead"
        yaw += {"left": 0.15, "right": -0.05, "ahead": 0}[action] + chance.gauss(0, 0.01)
        x, y = x + 0.05 * math.cos(yaw), y + 0.05 * math.sin(yaw)
    return log
