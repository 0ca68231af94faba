"""What the methods that work on cells share."""
