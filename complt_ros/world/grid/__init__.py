"""A world cut into cells, faces and regions."""
