"""From encounters, through the planner, to advice that is kept right over time."""
