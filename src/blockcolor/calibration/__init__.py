"""What is a device's noise, going by its shots? Read `equations` first, then `posterior`.

`coincidences` counts how often detectors fire, alone and in pairs. `noise_fit` is the public
result, and `misfit` says what it leaves unexplained.
"""
