"""What a sonar detects, and how well it finds a bearing."""
