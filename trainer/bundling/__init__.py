"""The bundled model, and the made-up sites and markets that it is fitted on."""
