"""Admission control: finds how much of the wanted traffic fits.

To reserve a peak is to admit a flow at a higher rate, so shedding and reserves share this code. `ceilings` cuts rates
that provably cannot fit. `fitting` finds the most that one placement carries, with the cone program in `cones`.
Throughout, the *floor* is the rates that are granted already, and the `wanted` network has the rates that are asked
for.
"""
