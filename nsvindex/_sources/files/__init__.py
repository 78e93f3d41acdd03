"""From names, patterns and streams to open files."""
