"""C3D files, read in NumPy: `reader` gives a recording, and `writer` saves a simulated one."""
