"""The config: one YAML file that holds a domain, its sensing and its learning settings.

A learned domain is written in the same format, and reads back equal.
"""

from alp_ros.formats.config.document import (
    Config,
    config_to_data,
    dump_config,
    find_config,
    load_config,
    parse_config,
)

__all__ = ["Config", "config_to_data", "dump_config", "find_config", "load_config", "parse_config"]
