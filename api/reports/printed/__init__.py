"""Reports for people: each is laid out once, as a `layout.Paper`, and written as a PDF or a workbook."""
