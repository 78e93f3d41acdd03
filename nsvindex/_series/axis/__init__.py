"""From the columns that users name to one column of times."""
