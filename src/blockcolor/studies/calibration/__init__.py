"""What is a device's noise, going by its shots? Read `neighbourhoods` first, then `posterior`.

`components` cuts the noise into the pieces that are fitted, and `counting` reads the shots.
`noise_fit` is the public result, and `misfit` says what it leaves unexplained.
"""
