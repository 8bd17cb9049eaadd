"""Results as files: CSV, JSON, workbooks, GIS layers and the layouts of Casses."""
