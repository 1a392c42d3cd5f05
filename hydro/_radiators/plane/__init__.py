"""Elements in and before an endless plane, §§15 and 19."""
