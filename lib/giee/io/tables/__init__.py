"""Tables in delimited text, such as CSV and XYZ."""
