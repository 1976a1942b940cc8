"""Principal components of all spots, with the differences between sections removed."""

from svgmrf.stages.integrate.components import integrate

__all__ = ["integrate"]
