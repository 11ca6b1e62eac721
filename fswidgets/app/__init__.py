"""The Explorer, and the app that serves it."""
