"""How models and joined files lay out their positions and cells."""
