"""Reading and writing files: HDF5, SEG-Y and SU, SEPlib and RSF, NumPy's formats, text tables and images.

``files`` holds ``read`` and ``write``, which choose the module of a format by the file's extension.
"""
