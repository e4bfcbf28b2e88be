"""Read .xlsx, .xls and .ods workbooks, and write .xlsx workbooks."""
