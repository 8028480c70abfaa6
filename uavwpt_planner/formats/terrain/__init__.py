"""The ground from files: readers that give a `Raster`, the part of one that a site needs, and the survey's own."""
