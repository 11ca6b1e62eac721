"""The cells of a sheet, from each format that has sheets. Each module gives a list of `Tab`."""
