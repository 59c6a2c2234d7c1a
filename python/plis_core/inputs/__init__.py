"""From whatever users pass to one checked problem on the z scale."""
