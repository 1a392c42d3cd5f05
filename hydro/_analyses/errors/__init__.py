"""Random errors of the channels, §§23-24: their mean effect, and trials of their worst."""
