# How one label set looks on the floor: a shape in a colour, or a picture.
string[] labels
# Red, green and blue.
uint8[3] colour
string shape
# A PNG file, or empty.
uint8[] picture
