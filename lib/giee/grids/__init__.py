"""The types that the rest of giee passes around: Axis, Mesh, Grid, Table and Traces."""
