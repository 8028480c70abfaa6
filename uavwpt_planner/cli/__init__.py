"""The `uavwpt` command, one module a subcommand."""
