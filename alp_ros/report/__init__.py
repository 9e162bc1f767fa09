"""Views of a learned domain: text, graphs and HTML."""
