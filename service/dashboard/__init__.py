"""The pages that people use, over the same operations and access rules as the API."""
