"""The learner's typed services: ~/name_value, ~/export, ~/tell and ~/retire."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

from alp_ros_interfaces import srv
from rclpy.node import Node

from alp_ros.errors import AlpError, suggest
from alp_ros.formats.text import printable
from alp_ros.model.parser import parse_formula
from alp_ros.nodes.learner.news import RETIRE, TELL
from alp_ros.nodes.learner.pipeline import Pipeline
from alp_ros.nodes.typed import answering
from alp_ros.planning.pddl import Dialect


class Services:
    """They are there in every lifecycle state, so that a caller is told what is wrong."""

    def __init__(
        self, node: Node, pipeline: Callable[[], Pipeline | None], export_root: str
    ) -> None:
        self._node, self._pipeline = node, pipeline
        self._export_root = _real(Path.cwd(), export_root)
        node.create_service(srv.NameValue, "~/name_value", self._name_value)
        node.create_service(srv.Export, "~/export", self._export)
        if hasattr(srv, "Tell"):
            node.create_service(srv.Tell, TELL, self._tell)
            node.create_service(srv.Retire, RETIRE, self._retire)
        else:
            node.get_logger().warning(f"to call {TELL} or {RETIRE}, build alp_ros_interfaces again")

    def _configured(self) -> Pipeline:
        if (pipeline := self._pipeline()) is None:
            raise AlpError("the learner is not configured")
        return pipeline

    def _name_value(self, request: Any, response: Any) -> Any:
        with answering(self._node, response):
            name = request.name.strip()
            pipeline = self._configured()
            domain, value = pipeline.name_value(request.domain.strip(), request.value.strip(), name)
            response.message = printable(f"{domain} {value} is now {name}")
            self._node.get_logger().info(response.message)
        return response

    def _tell(self, request: Any, response: Any) -> Any:
        with answering(self._node, response):
            response.message = printable(self._configured().hear_news(TELL, request.news))
        return response

    def _retire(self, request: Any, response: Any) -> Any:
        with answering(self._node, response):
            response.message = printable(self._configured().hear_news(RETIRE, request.name))
        return response

    def _export(self, request: Any, response: Any) -> Any:
        # The report's libraries are large, and most nodes never need them.
        from alp_ros.report.outputs import exported_files, write_files

        with answering(self._node, response):
            if not request.folder:
                raise AlpError("give a folder to write to")
            dialect: Any = request.dialect or "plain"
            if dialect not in (dialects := get_args(Dialect)):
                raise AlpError(f"{dialect!r} is not a dialect; {suggest(dialect, dialects)}")
            folder, text = _real(self._export_root, request.folder), request.goal.strip()
            if not folder.is_relative_to(self._export_root):
                remedy = "give a folder in it, or start the node with another export_root"
                raise AlpError(f"{request.folder} is outside {self._export_root}; {remedy}")
            with self._configured().frozen_copy() as (model, store):
                goal = parse_formula(text, model.domain.variables) if text else None
                files = exported_files(model, store, goal, dialect)
            write_files(files, folder)
            response.files = [str(folder / name) for name in files]
        return response


def _real(start: Path, written: str) -> Path:
    """With no `..` or link left in it. Unlike pathlib, os.path raises for no name."""
    return Path(os.path.realpath(start / os.path.expanduser(written)))  # noqa: PTH111
