"""Real servers and processes for the tests, each on a loopback port of its own."""
