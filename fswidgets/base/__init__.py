"""What every layer shares: errors, checks of options, threads, and the shape of a result."""
