"""Scripts that do our jobs with other tools. Each runs as a process of its own."""
