"""The evolutionary search. Importing it loads numba, so only a process that plans does."""
