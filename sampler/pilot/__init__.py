"""A rough first fit, and what is learned from it and then held fixed."""
