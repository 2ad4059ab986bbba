# The `markers` of a world file. Label sets that are not listed have their default marker.
MarkerStyle[] styles
