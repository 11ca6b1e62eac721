"""The prices model: levels of log price over effects that all levels share."""
