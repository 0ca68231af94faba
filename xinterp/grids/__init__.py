"""What the coordinates are: detection, axes and targets."""
