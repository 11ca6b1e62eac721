"""The automatic answer, and the evidence for it from both methods."""
