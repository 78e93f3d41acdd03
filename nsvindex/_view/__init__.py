"""The viewer. The server works out all that is shown, and Bokeh draws it in the browser."""
