"""ITU-R's digital maps, as text."""
