"""From camera images, laser scans and poses to what the executor needs."""
