"""Plans as JSON, CSV and workbooks."""
