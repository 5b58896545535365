"""Channel and scenario files, and the readers of .npz, .mat and HDF5."""
