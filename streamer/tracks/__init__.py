"""From reports to the present state of each ship, and where she is going."""
