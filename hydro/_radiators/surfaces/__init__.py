"""What a surface is made of, whatever body it covers."""
