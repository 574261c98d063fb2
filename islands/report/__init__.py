"""The report: one HTML page, which needs no other file, on a run or a study."""
