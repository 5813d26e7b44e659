"""Design warnings: things that are legal but probably not meant."""
