"""Empirical orthogonal functions: of single maps, after Bossy and Rawer, and of fields in time."""
