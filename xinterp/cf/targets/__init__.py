"""What can be passed as a target, and how it is read."""
