"""The papers' analyses, sleep statistics and the night's report."""
