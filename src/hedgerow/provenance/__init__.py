"""Where each output came from, and which published numbers hold."""
