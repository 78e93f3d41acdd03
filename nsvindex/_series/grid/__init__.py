"""An array of several dimensions as a panel: a series for each cell."""
