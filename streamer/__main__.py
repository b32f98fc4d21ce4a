"""`python -m streamer` is `tss-advisor`."""

from streamer.cli import main

main()
