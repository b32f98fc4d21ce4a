"""From tracks to conflicts, encounters and alerts."""
