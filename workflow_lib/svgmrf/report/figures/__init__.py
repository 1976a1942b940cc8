"""What the results' figures are drawn with: the style, sheets of panels, maps and networks."""

from svgmrf.support.lazy import lazy_names

# Where earlier releases had it.
__getattr__, _ = lazy_names(__name__, {"draw_figures": "svgmrf.report.drawing"})
