"""One module per file format. To add one, write its `matches` and `read`, and list it in `registry.FORMATS`."""
