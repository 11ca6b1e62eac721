"""Our own: the prices model on arrays, and the judging of rows and parties by it."""
