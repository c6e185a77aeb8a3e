"""Running a pipeline on a device or a replayed file, and passing its predictions on."""
