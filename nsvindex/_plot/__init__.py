"""Drawing a series into an image file."""
