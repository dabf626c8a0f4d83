"""Tree sets, and the way from trees to vectors and back."""
