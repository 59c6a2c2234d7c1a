"""One small reader for each kind of container. Each yields a `Record`.

A reader takes a value, the name of its argument, and whether it should be a study (with a first
axis of replicates) or a map. It returns None if the value is not of its kind. `choice` tries
`frames`, `images` and `recordings` in turn, and takes anything else as a plain array.

A reader keeps the container's labels and order: matching them is for `inputs.alignment`. The
libraries are optional, so none is imported until a value needs it. This folder may use `support`
and the modules of `inputs` that describe, convert and align records.
"""
