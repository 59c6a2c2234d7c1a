"""Turn whatever users pass into one checked problem on the z scale.

Start at `problem.prepare`, which every procedure calls first. It draws on these modules:

    the values      `readers` turn a container into a `record`, and `containers` converts its
                    values to floats. `space` and `geometry` keep its labels and coordinates.
    the options     `options` declares them. `null`, `distribution` and `zscale` read the null
                    distribution.
    the neighbours  `arrangement` builds a `structure` from `segments`, `positions`, `graph`,
                    `graph_axis` and `connectivity`.

The other modules serve arguments that are matched to the units (`labels`, `alignment`, `masks`,
`columns` and `given_correlation`), and hold replicate tests (`replicates` and `residuals`).

Units have two orders. The *user's order* is that of the input. The *working order* is the one in
which procedures see them: sorted by segment and position, and by the names of channels.

Input is never modified, and what cannot be read is refused with its cause and a remedy. Whether
the data fit a procedure's assumptions is for `diagnostics` to say. This folder may use only
`support`.
"""
