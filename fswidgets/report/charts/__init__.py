"""What each figure shows, worked out once for the widgets and for matplotlib."""
