"""The site's climate: its weather from all sources, the sun's position and the distribution of the wind."""
