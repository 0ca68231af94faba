"""The space-time EOF of climate work: patterns, and their amplitudes in time."""
