"""One axis of a rectilinear grid."""
