"""One small RTL tree, the lowering to it, and a thin printer per language."""
