"""What every route shares: bodies, parameters, errors and the OpenAPI document."""
