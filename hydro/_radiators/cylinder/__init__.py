"""Points, pistons, rings and staves on an endless cylinder with any surface, §§16 and 20."""
