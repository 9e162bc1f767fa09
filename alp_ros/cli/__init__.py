"""The `alp` command."""
