"""The one reader of labels and cells. A table or a drawing becomes a sketch, and then a design."""
