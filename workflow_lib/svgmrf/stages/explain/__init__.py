"""Marks each edge of the networks as a programme's, as a coupled pair, or as direct."""

from svgmrf.stages.explain.marks import coupled_marks, direct_marks, programme_marks

__all__ = ["coupled_marks", "direct_marks", "programme_marks"]
