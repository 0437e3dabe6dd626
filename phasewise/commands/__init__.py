"""The `phasewise` command: a module for each thing that it does."""
