"""What a command's MODEL may be: a store, the folder that holds one, or a config."""

from __future__ import annotations

import os
from pathlib import Path

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config, find_config, load_config
from alp_ros.learner import Learner
from alp_ros.store import Store

STORE_NAME = "model.db"
MODEL_HELP = f"a store such as out/{STORE_NAME}, its folder, or a config such as out/domain.yaml"
_SQLITE_MARK = b"SQLite format 3\0"


def find_store(model: str | Path) -> Path | None:
    """The store's path, or None where the model is to be read as a config."""
    path = Path(model)
    if path.is_dir():
        if not (path / STORE_NAME).exists() and (exported := path / "domain.yaml").exists():
            raise AlpError(f"{path}: the folder has no {STORE_NAME}; give {exported} or a store")
        return path / STORE_NAME
    if path.suffix == ".db":
        return path
    if path.is_file():
        with path.open("rb") as file:
            return path if file.read(len(_SQLITE_MARK)) == _SQLITE_MARK else None
    return None


def require_store(model: str | Path, reason: str) -> Path:
    if path := find_store(model):
        return path
    find_config(model)  # a path that leads nowhere is the likelier mistake
    raise AlpError(f"{model}: {reason}; give a store such as out/{STORE_NAME}")


def stored_learner(model: str | Path) -> Learner:
    reason = "a config is opened by Learner.from_config"
    with Store.read(require_store(os.path.expanduser(model), reason)) as store:  # noqa: PTH111
        return store.learner


def load_model(model: str | Path) -> Config:
    """The model as it stands, with its current state as the initial one."""
    if (path := find_store(model)) is None:
        return load_config(model)
    with Store.read(path) as store:
        return store.learner.config
