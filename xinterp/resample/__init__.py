"""Resampling from rectilinear grids: nearest, and Rec. ITU-R P.1144 bilinear and bicubic."""
