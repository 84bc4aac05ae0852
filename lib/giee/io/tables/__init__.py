"""Reading and writing tables in delimited text, such as CSV and XYZ.

``reading`` splits the lines (``rows``), finds the names (``header``), and converts the cells (``columns``).
"""
