"""A module per command, named as the command is.

Each has `PANEL`, its heading in the help, and `command`: a function, or a `typer.Typer` for a
group. All are imported to build the help, so they import NumPy and the like only when they run.
"""
