"""Sample at points that each have a time, a height, or both."""
