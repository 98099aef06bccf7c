"""Users' files in; understood values or a clear refusal out."""
