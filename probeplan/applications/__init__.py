"""The paper's three applications, and items from any history."""
