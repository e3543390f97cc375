"""A document as a web page, a Word file, a workbook or CSV files."""
