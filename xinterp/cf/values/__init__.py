"""The parts of a `Field`: what holds its values, how they were stored, and what they mean."""
