"""Files: a folder for each format, the table of formats, and safe reading and writing."""
