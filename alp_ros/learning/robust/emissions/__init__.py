"""p(readings | state): densities, outliers and drift."""
