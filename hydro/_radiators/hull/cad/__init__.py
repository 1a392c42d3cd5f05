"""From a mesh as CAD programs export it to a surface that can be solved."""
