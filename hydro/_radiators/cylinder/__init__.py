"""Points, patches, rings and staves on an endless rigid cylinder, §§16 and 20."""
