"""The viewer. Only `server`, `session` and `page` import Bokeh."""
