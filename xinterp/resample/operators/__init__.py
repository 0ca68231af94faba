"""The forms in which weights are applied: copied, fused, separable, or as a sparse matrix."""
