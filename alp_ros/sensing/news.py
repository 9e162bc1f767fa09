"""The topics on which the learner is told of a state, or that an object has left."""

from __future__ import annotations

from alp_ros.sensing.spec import STRING
from alp_ros.sensing.wiring import Subscription

TELL, RETIRE = "~/tell", "~/retire"
NEWS_TOPICS = tuple(Subscription(topic, STRING, completion=True) for topic in (TELL, RETIRE))
