import pytest
from flat_trials import learner_from
from sites import Watched, carried_on

CART = """
domains: {cup: [c0, c1, c2, c3, c4, c5]}
variables: {aboard(cup): bool}
actions: {take: {parameters: {c: cup}%s}, leave: {parameters: {c: cup}}}
sensors:
  tag:
    parameters: {c: cup}
    given: [aboard(c)]
    known: {true: {mean: 1, sigma: 0.1}, false: {mean: 0, sigma: 0.1}}
"""
CUPS = [f"c{n}" for n in range(6)]


class Cart(Watched):
    """A careful one never tries to take a cup when it is full."""

    def __init__(self, room, is_careful, rules=""):
        super().__init__(CART % rules, 0)
        self.room, self.is_careful, self.aboard = room, is_careful, []
        self.observe(None, self.read())

    def read(self):
        return {f"tag({cup})": self.rng.gauss(cup in self.aboard, 0.1) for cup in CUPS}

    def run(self, steps):
        for _ in range(steps):
            is_full, left = len(self.aboard) == self.room, sorted({*CUPS} - {*self.aboard})
            must_leave = not left or (is_full and self.is_careful)
            if must_leave or (self.aboard and self.rng.random() < 0.5):
                action = f"leave({self.aboard.pop(self.rng.randrange(len(self.aboard)))})"
            else:
                action = f"take({(cup := self.rng.choice(left))})"
                self.aboard += [] if is_full else [cup]
            self.observe(action, self.read())
        return self


def room_of(learner):
    """How many cups it expects to take, one after another."""
    state = {f"aboard({cup})": 0 for cup in CUPS}
    for cup in CUPS:
        state = learner.successor(state, f"take({cup})")
    return sum(state.values())


@pytest.mark.parametrize("room", [1, 3, 4])
def test_failed_tries_show_a_capacity_and_are_not_put_down_to_luck(room):
    learner = Cart(room, is_careful=False).run(200).learner
    (rule,) = learner.domain.actions["take"]
    assert (rule.chance, rule.failed) == (1, 0)
    assert room_of(learner) == room_of(carried_on(learner)) == room


@pytest.mark.parametrize("room", [1, 3, 6])
def test_a_careful_robot_is_assumed_to_hold_no_more_than_it_has(room):
    learner = Cart(room, is_careful=True).run(200).learner
    assert room_of(learner) == room_of(carried_on(learner)) == room
    assert ("count" in str(learner.config.domain.assumed).lower()) == (room < 6)


def test_an_assumed_capacity_gives_way_to_one_try_that_works():
    cart = Cart(2, is_careful=True).run(100)
    cart.room = 3
    while len(cart.aboard) < 3:
        cart.run(1)
    assert room_of(cart.learner) == 3


@pytest.mark.parametrize(
    "when", ['"count(x in cup, aboard(x)) < 1"', '"forall(x in cup, not aboard(x))"']
)
def test_a_given_condition_on_all_objects_is_counted_and_corrected(when):
    rules = f", rules: [{{when: {when}, then: {{aboard(c): true}}}}]"
    assert room_of(learner_from(CART % rules)) == 1
    (rule,) = Cart(1, False, rules).run(60).learner.domain.actions["take"]
    assert rule.held > 10
    assert room_of(Cart(3, False, rules).run(200).learner) == 3
