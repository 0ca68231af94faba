"""Global ionosphere maps in IONEX."""
