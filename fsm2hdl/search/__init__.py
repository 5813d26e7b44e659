"""All of `--optimize`: candidate circuits, the moves that improve them, and measuring them."""
