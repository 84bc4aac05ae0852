"""The data types that the rest of giee passes around: Axis, Mesh, Grid, Table and Traces.

They are arrays with coordinates, labels and units. Reading and writing them is the job of ``giee.io``.
"""
