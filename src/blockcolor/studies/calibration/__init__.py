"""What is a device's noise, going by its shots? Read `neighbourhoods` first, then `posterior`.

`fitting` calls the steps. `components` cuts the noise into the pieces that are fitted, `counting`
reads the shots, and `stuck` finds the detectors to leave out. `noise_fit` is the public result,
`misfit` says what it leaves unexplained, and `forecast` what error rate it predicts.
"""
