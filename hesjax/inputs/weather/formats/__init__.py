"""One module per weather format. To add one, write its `matches` and `read`, and list it in `registry.FORMATS`."""
