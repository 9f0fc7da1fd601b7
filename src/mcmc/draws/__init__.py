"""Single runs from Python: `sample` and its result, and integration."""
