"""An index joined to its data: questions in times, answers with values."""
