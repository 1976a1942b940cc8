"""What the results' figures are drawn with: the style, sheets of panels, maps and networks."""
