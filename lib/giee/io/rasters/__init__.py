"""Raster images: PNG, JPEG and TIFF."""
