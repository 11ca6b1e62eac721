"""The `fswidgets` command."""
