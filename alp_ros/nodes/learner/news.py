"""~/tell and ~/retire: news waits for its turn between two steps, and is then answered."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable
from alp_ros.nodes.learner.step_topics import StepTopics
from alp_ros.sensing.spec import STRING
from alp_ros.sensing.wiring import Subscription

TELL, RETIRE = "~/tell", "~/retire"
EVENT_KINDS = {TELL: "told", RETIRE: "retired"}
NEWS_TOPICS = tuple(
    Subscription(topic, STRING, completion=True, timeless=True) for topic in EVENT_KINDS
)


class _Request(NamedTuple):
    topic: str
    text: str
    answer: Future[str]


class NewsQueue:
    def __init__(
        self,
        apply: Callable[[str, str], str],
        publish_model: Callable[[], None],
        topics: StepTopics,
        logger: Any,
    ) -> None:
        """`apply` takes a topic and a text, and says what it did or raises AlpError."""
        self._apply, self._publish_model = apply, publish_model
        self._topics, self._logger = topics, logger
        self._waiting: deque[_Request] = deque()
        self._unanswered: list[tuple[_Request, str | AlpError]] = []

    def add(self, topic: str, text: str) -> Future[str]:
        """Cancelling the answer takes the news back."""
        self._waiting.append(_Request(topic, text.strip(), Future()))
        return self._waiting[-1].answer

    def take(self) -> None:
        while self._waiting:
            request = self._waiting.popleft()
            if not request.answer.set_running_or_notify_cancel():
                continue
            try:
                self._unanswered.append((request, self._apply(request.topic, request.text)))
            except AlpError as error:
                self._unanswered.append((request, error))
            except Exception as error:  # a fault of ours, which a caller must not wait out
                request.answer.set_exception(error)
                raise

    def answer(self) -> None:
        """Apart from `take`, since the domain is costly and one copy will do for a burst."""
        unanswered, self._unanswered = self._unanswered, []
        try:
            if any(isinstance(outcome, str) for _, outcome in unanswered):
                self._publish_model()
        finally:
            for request, outcome in unanswered:
                self._reply(request, outcome)

    def _reply(self, request: _Request, outcome: str | AlpError) -> None:
        if isinstance(outcome, str):
            self._logger.info(printable(outcome))
            self._topics.publish_answer(EVENT_KINDS[request.topic], request.text, outcome)
            request.answer.set_result(outcome)
        else:
            self._logger.warning(printable(f"{request.topic} refused: {outcome}"))
            self._topics.publish_answer("news_refused", request.text, str(outcome))
            request.answer.set_exception(outcome)
