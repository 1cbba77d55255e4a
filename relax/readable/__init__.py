"""P1 for people: as labelled rows, typeset, as faces to draw, and as a file."""
