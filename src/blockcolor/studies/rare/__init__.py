"""How often does a decoder fail, where that is too rare to sample? Read `run` first.

`estimate` starts a `campaign`, which is a series of independent runs. Each run first looks for
failures that need only a few faults (`floors`). It then samples failures at higher noise (`start`),
and follows them down to the model's own noise by splitting (`descent`). `pooling` turns the runs'
findings into one rate and its interval.

These words are used throughout:
    fault: One occurrence of a face, which is an error of the model, in a shot.
    scale: The factor by which the noise is raised. The model's own noise has scale 1.
    plain shot: A shot that is sampled in the ordinary way, with no faults added.
    culprit: A face that makes the decoder fail when it is the shot's only fault.
    boost: How many times likelier a shot is to be drawn with a chain of faults added (`chains`)
        than as a plain shot.
    root: The sampled failure from which a failure in splitting descends.
"""
