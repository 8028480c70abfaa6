from nodes.conftest import ros  # noqa: F401
