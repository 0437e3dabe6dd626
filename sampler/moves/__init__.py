"""One update of the state per module."""
