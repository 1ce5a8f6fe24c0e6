"""The bundled algorithms, decoders and generators."""
