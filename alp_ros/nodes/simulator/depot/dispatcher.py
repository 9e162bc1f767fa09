"""A stand-in for an order system: it announces parcels, orders them moved, and retires them."""

from __future__ import annotations

import json
from contextlib import suppress

from rclpy.node import Node
from std_msgs.msg import String

from alp_ros.errors import AlpError
from alp_ros.formats.config import parse_config
from alp_ros.model.goals import goal_for
from alp_ros.nodes.runtime import LATCHED, RECENT, RELIABLE
from alp_ros.sim.depot.world import Depot

_LINGERING_SECONDS = 5.0  # for the robot to leave, so that it does not see a parcel vanish
_FADING_SECONDS = 1.0  # a tag that is still in the learner's window would bring its parcel back


class Dispatcher:
    def __init__(self, node: Node, depot: Depot, parcels: int, gap: float) -> None:
        """`gap` is the mean of the seconds between two arrivals. Its times are all real ones."""
        self._depot, self._parcels, self._gap = depot, parcels, gap
        self._logger, self._rng = node.get_logger(), depot.stream("parcels")
        self._tell = node.create_publisher(String, "alp/tell", RELIABLE)
        self._retire = node.create_publisher(String, "alp/retire", RELIABLE)
        self._order = node.create_publisher(String, "alp_executive/job", RELIABLE)
        node.create_subscription(String, "alp/domain", self._on_domain, LATCHED)
        node.create_subscription(String, "alp_executive/job_status", self._on_status, RECENT)
        self._domain_text = ""
        self._next_arrival = 0.0
        self._arrived = self._delivered = 0
        self._open: dict[str, tuple[str, int]] = {}
        """By the text of its job, each parcel and where it is to go."""
        self._ended: dict[tuple[str, int], float] = {}
        """Those whose jobs are over, with when that was heard."""
        self._now = 0.0
        self._leaving: dict[str, float] = {}
        """When each that was taken away is to be retired."""

    def tick(self, now: float) -> bool:
        """Gives whether a parcel came or went."""
        boxes, self._now = list(self._depot.boxes), now
        for (parcel, end), since in list(self._ended.items()):
            if not self._depot.is_near(parcel) or now >= since + _LINGERING_SECONDS:
                del self._ended[parcel, end]
                self._collect(parcel, end)
        for parcel in [each for each, due in self._leaving.items() if now >= due]:
            del self._leaving[parcel]
            self._retire.publish(String(data=parcel))
            if self._arrived == self._parcels and not (self._open or self._ended or self._leaving):
                self._logger.info(
                    f"the shift is over: {self._delivered} of {self._parcels} delivered"
                )
        topics = (self._tell, self._retire, self._order)
        if (
            self._arrived < self._parcels
            and now >= self._next_arrival
            and all(each.get_subscription_count() for each in topics)
            and self._domain_text
        ):
            self._next_arrival = now + self._rng.expovariate(1) * self._gap
            self._bring_parcel()
        return boxes != self._depot.boxes

    def _bring_parcel(self) -> None:
        if len(numbers := self._learned_places()) < 2:
            self._logger.warning("a parcel needs two places that the learner knows", once=True)
            return
        self._arrived += 1
        parcel, (start, end) = f"p{self._arrived}", self._rng.sample(sorted(numbers), 2)
        self._depot.add_parcel(parcel, start)
        news, job = (f"at({parcel}) = {numbers[p]} and not held({parcel})" for p in (start, end))
        self._open[job] = parcel, end
        self._tell.publish(String(data=news))
        self._order.publish(String(data=job))

    def _collect(self, parcel: str, end: int) -> None:
        """A parcel whose job has failed is taken away too, from wherever it is."""
        if self._depot.shelved.get(parcel) == end:
            self._delivered += 1
        else:
            self._logger.warning(f"{parcel} was not delivered")
        self._leaving[parcel] = self._now + _FADING_SECONDS * self._depot.is_near(parcel)
        self._depot.remove_parcel(parcel)

    def _learned_places(self) -> dict[int, int]:
        """The learner's number for each true place, by where it would send the robot."""
        numbers: dict[int, int] = {}
        with suppress(AlpError):
            domain = parse_config(self._domain_text, "alp/domain").domain
            for value in domain.variables.domains.get("place", ()):
                goal = goal_for(domain, "place", value, domain.initial)
                x, y = (goal.get(axis) for axis in "xy")
                point = (x, y) if isinstance(x, float) and isinstance(y, float) else None
                if point and (place := self._depot.site.place_at(point)) is not None:
                    numbers.setdefault(place, value)
        return numbers

    def _on_domain(self, message: String) -> None:
        self._domain_text = message.data

    def _on_status(self, message: String) -> None:
        with suppress(ValueError, KeyError, TypeError):  # not an executive's, or another's job
            status = json.loads(message.data)
            if status["status"] not in ("pending", "executing"):
                self._ended[self._open.pop(status["job"])] = self._now
