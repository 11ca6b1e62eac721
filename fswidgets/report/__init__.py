"""A result written to files: tables and one HTML page."""
