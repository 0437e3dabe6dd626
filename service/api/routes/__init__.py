"""A thin file for each resource."""
