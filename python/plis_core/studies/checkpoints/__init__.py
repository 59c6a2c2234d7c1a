"""Keep a study's finished replications, and tell whether they belong to a design.

- `folder` reads and writes the files of a checkpoint, and accepts or refuses a design.
- `fingerprint` walks through all that a design reads, and gives each part a digest.
- `contents` says what each kind of value is made of, `function_inputs` finds what a function reads,
  and `digests` turns arrays, code and files into bytes.
- `ownership` tells the user's code from that of libraries.

The fingerprint is frozen. Stored checkpoints hold its digests, so none may change, and it is not to
detect more than it does: what it knows that it cannot check, it reports in a warning.

This folder may use the rest of `studies`, and every folder below that.
"""
