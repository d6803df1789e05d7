"""Reading tables of points and rasters that other programs wrote."""
