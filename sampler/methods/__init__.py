"""Each method turns moves into a chain: a warm-up, then a stream of states."""
