"""One reader for each format of motion-lab software."""
