"""Reading and writing tables: delimited text such as CSV and XYZ, workbooks, LAS logs and MGD77T.

``reading`` splits the lines of a text (``segments``, ``rows``), and ``workbooks`` gets the rows of a sheet. Both then
find the names (``header``). ``las`` and ``mgd77t`` know their names. All convert their cells in ``body``.
"""
