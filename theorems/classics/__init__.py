"""Results with a known worst case over a whole class of functions, which calibrate the tool."""
