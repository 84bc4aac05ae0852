"""Raster files as Grids: pictures through Pillow; GeoTIFF and the grids of ESRI, Surfer and SRTM through rasterio."""
