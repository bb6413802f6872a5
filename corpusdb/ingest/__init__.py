"""From files and folders to stored units: walking, workers and the one writer."""
