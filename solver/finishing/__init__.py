"""The last touches to the plan that a solve returns. Each module makes one, and `schedule` applies them.

`pieces` merges needless pieces, and `shortcuts` removes detours. `room_to_grow`, `kept_slices`, `measured_latency` and
`radio_peaks` size the slices. `cheaper_hosts` explains why each flow is where it is.
"""
