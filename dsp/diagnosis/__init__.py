"""What a capture shows of the radio that made it, so that its flaws are not held against a device.

`excerpt` diagnoses one `keying` of a signal, with the estimators of `floor` (passband and gain) and `offsets`
(DC, a blocker of DC and the image, which `cleaning` removes). `steps` finds the marks of lost samples.
"""
