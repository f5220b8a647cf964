"""Reading and writing the files that people keep: tables, scenarios and fees."""
