"""Fast random numbers for kernels that advance eight paths side by side.

`packs` is the number type that holds the eight lanes, `elementary` its logarithm and exponential,
`streams` the generator, `tables` any other function, and `samplers` any law.
"""
