"""Weather files, the sun's position and the site's climate."""
