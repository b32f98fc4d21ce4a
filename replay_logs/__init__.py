"""Synthetic AIS logs, made by `tss-advisor simulate`. README.md in this folder gives the commands."""
