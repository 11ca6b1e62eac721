"""What can make a false amount at stake in a table that reads well, and the ways out."""
