"""The dashboard: one page whose scripts draw every view from the REST API."""
