"""One flight as a state machine that does no input or output, and the checks before it."""
