"""Reading and writing raster images as Grids: PNG, JPEG and TIFF."""
