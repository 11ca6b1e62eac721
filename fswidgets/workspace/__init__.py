"""The state of one exploration: settings, results, selection, undo. Draws nothing."""
