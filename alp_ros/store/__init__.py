"""The store: one SQLite file that holds a config, a journal of steps, and checkpoints."""

from alp_ros.store.file import StoreError
from alp_ros.store.journal import Record
from alp_ros.store.kept_learner import Store

__all__ = ["Record", "Store", "StoreError"]
