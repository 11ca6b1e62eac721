"""Linked widgets. Views on one Workspace follow each other."""
