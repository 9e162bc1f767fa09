"""The store's former address. Import `alp_ros.store`."""

from alp_ros.store import Record, Store, StoreError

__all__ = ["Record", "Store", "StoreError"]
