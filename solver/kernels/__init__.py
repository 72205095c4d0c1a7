"""All the numba. Python validates and packs; these compute on named tuples of arrays."""
