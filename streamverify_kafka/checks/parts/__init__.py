"""What kinds are made of. No part knows a kind or a mode."""
