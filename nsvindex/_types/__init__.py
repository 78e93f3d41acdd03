"""Numbers, dates, durations and zones: how they are parsed, compared and formatted."""
