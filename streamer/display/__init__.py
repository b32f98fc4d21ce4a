"""Subscribers that show what the station publishes: a web page, a terminal and a report."""
