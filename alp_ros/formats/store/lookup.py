"""The former address of `alp_ros.store.lookup`."""

from alp_ros.store.lookup import MODEL_HELP, STORE_NAME, find_store, load_model, require_store

__all__ = ["MODEL_HELP", "STORE_NAME", "find_store", "load_model", "require_store"]
