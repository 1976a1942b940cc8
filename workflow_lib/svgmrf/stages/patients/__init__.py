"""Conditions compared across a cohort, with the patient as the unit.

A unit is one patient in one condition, however many sections it has.
"""
